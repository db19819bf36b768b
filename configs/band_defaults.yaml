name: band_defaults
title: The band's defaults, on fresh samples
aims: >-
  Whether the variant that band_variants favours, an unweighted band with centred Poisson
  multipliers that stops at 10 at risk, covers 0.94 to 0.96 at n = 100 in samples that had no part in
  the choice. The standardised band with the same window and multipliers stands beside it.
notes: >-
  A case changes what it names from Wang and Zhang's third setting: n = 100, a hazard ratio of 2,
  covariate coefficients 0.25 and 30% censoring. The early effect is a hazard ratio of 4 until time
  1, and of 1 afterwards.
seed: 9
replicates: 3000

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
  coefficients 1: &strong {covariates.x.log_hr: 1, covariates.z.log_hr: 1}
  coefficients 1, no effect: {<<: [*strong, *none]}
  early effect: {arms.treated.hazard_ratio: {breaks: [1], values: [4, 1]}}
  censoring 60%: {censoring.proportion: 0.6}
  "arms 3:1": {arms.treated.share: 0.25}
  n 50: {n: 50}
  n 400: {n: 400}

methods:
  default: {estimator: band, covariates: [x, z]}
  standardised: {estimator: band, covariates: [x, z], weight: standardised}

expect:
  - method: default
    measure: coverage
    where: {case: [base, no effect, coefficients 1, "coefficients 1, no effect", early effect, n 400]}
    min: 0.94
    max: 0.96
  - {method: default, measure: coverage, where: {case: [censoring 60%, "arms 3:1", n 50]}, bradley: liberal}

tables:
  - {rows: [case], columns: [measure, method], measures: [coverage, rejection, width], digits: 3}
