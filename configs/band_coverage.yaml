name: band_coverage
title: The corrected band, on fresh samples
aims: >-
  Whether the band that is corrected for leverage covers 0.945 to 0.96 from n = 50 up, and its
  standardised form at least 0.94, in samples that had no part in choosing either. The uncorrected
  band stands beside them, and so does the pointwise interval at time 5.
notes: >-
  A case changes what it names from Wang and Zhang's third setting: n = 100, a hazard ratio of 2,
  covariate coefficients 0.25 and 30% censoring. The early effect is a hazard ratio of 4 until time
  1, and of 1 afterwards.
seed: 61
replicates: 10000

scenario:
  n: 100
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 2}
  covariates:
    x: {family: normal, log_hr: 0.25}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.25}
  censoring: {family: exponential, proportion: 0.3}

cases:
  base:
  no effect: &none {arms.treated.hazard_ratio: 1}
  coefficients 1, no effect: {covariates.x.log_hr: 1, covariates.z.log_hr: 1, <<: *none}
  early effect: {arms.treated.hazard_ratio: {breaks: [1], values: [4, 1]}}
  censoring 60%: {censoring.proportion: 0.6}
  "arms 3:1": {arms.treated.share: 0.25}
  n 50: {n: 50}
  n 50, no effect: {n: 50, <<: *none}
  n 400: {n: 400}

methods:
  uncorrected: &band {estimator: band, covariates: [x, z], draws: 1000}
  corrected: {<<: *band, correction: leverage}
  standardised: {<<: *band, correction: leverage, weight: standardised}
  pointwise: &point {estimator: pointwise_ci, covariates: [x, z], times: [5]}
  pointwise corrected: {<<: *point, correction: leverage}

expect:
  - {method: corrected, measure: coverage, min: 0.945, max: 0.96}
  - {method: standardised, measure: coverage, min: 0.94}

tables:
  - {title: Coverage, measures: [coverage], <<: &layout {rows: [case], columns: [method], digits: 3}}
  - {title: Rejection, measures: [rejection], <<: *layout}
  - {title: Mean width, measures: [width], <<: *layout}
