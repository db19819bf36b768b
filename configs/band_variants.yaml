name: band_variants
title: The band's window, weight and multiplier
aims: >-
  Which variant of the simultaneous band keeps its size, and covers the true difference between the
  adjusted curves over its whole window, in samples of about 100. The defaults of `band` are chosen
  from this study, and tried on fresh samples in band_defaults.
notes: >-
  A method's label gives the end of its window, its weight and its multiplier; the first is Wang and
  Zhang's. A case changes one thing from n = 100, equal arms, both covariate coefficients 0.5 and
  30% censoring. With a hazard ratio of 1, coverage is one minus the size.
seed: 1
replicates: 1000

scenario:
  n: 100
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 1}
  covariates:
    x: {family: normal, log_hr: 0.5}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.5}
  censoring: {family: exponential, proportion: 0.3}

cases:
  base:
  coef. 0: {covariates.x.log_hr: 0, covariates.z.log_hr: 0}
  coef. 1: {covariates.x.log_hr: 1, covariates.z.log_hr: 1}
  cens. 10%: {censoring.proportion: 0.1}
  cens. 60%: {censoring.proportion: 0.6}
  "arms 3:1": {arms.treated.share: 0.25}
  n 50: {n: 50}
  n 200: {n: 200}

grid:
  arms.treated.hazard_ratio: [1, 2]

methods:
  last event, standardised, normal:
    &band {estimator: band, covariates: [x, z], draws: 1000, stop: last_event, weight: standardised, multiplier: normal}
  last event, standardised, Poisson: {<<: *band, multiplier: poisson}
  last event, unweighted, normal: {<<: *band, weight: unweighted}
  last event, unweighted, Poisson: {<<: *band, weight: unweighted, multiplier: poisson}
  5 at risk, standardised, Poisson: {<<: *band, stop: at_risk, at_risk: 5, multiplier: poisson}
  10 at risk, standardised, normal: &ten {<<: *band, stop: at_risk, at_risk: 10}
  10 at risk, standardised, Poisson: {<<: *ten, multiplier: poisson}
  10 at risk, unweighted, normal: {<<: *ten, weight: unweighted}
  10 at risk, unweighted, Poisson: {<<: *ten, weight: unweighted, multiplier: poisson}
  10 at risk, at-risk weight, normal: {<<: *ten, weight: at_risk}
  10 at risk, at-risk weight, Poisson: {<<: *ten, weight: at_risk, multiplier: poisson}
  10 at risk, survival weight, Poisson: {<<: *ten, weight: survival, multiplier: poisson}

expect:  # in the largest samples, an error rate within half of the nominal
  - {method: "10 at risk, unweighted, Poisson", measure: coverage, where: {case: n 200}, bradley: liberal}
  - {method: "10 at risk, standardised, Poisson", measure: coverage, where: {case: n 200}, bradley: liberal}

tables:
  - title: Size
    where: {arms.treated.hazard_ratio: 1}
    measures: [rejection]
    <<: &layout {rows: [method], columns: [case], digits: 3}
  - {title: Coverage at a hazard ratio of 2, where: {arms.treated.hazard_ratio: 2}, measures: [coverage], <<: *layout}
  - {title: Power at a hazard ratio of 2, where: {arms.treated.hazard_ratio: 2}, measures: [rejection], <<: *layout}
  - {title: Mean width at a hazard ratio of 2, where: {arms.treated.hazard_ratio: 2}, measures: [width], <<: *layout}
