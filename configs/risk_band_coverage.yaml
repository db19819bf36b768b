name: risk_band_coverage
title: How well the band for adjusted risks covers
aims: >-
  Coverage of risk_band over its default window, with and without the leverage correction, unweighted
  and standardised.
notes: >-
  A case changes what it names from Wang and Zhang's third setting, to which a competing cause is
  added: n = 100, a hazard ratio of 2, covariate coefficients 0.25 and 30% censoring.
seed: 15
replicates: 1500

scenario:
  n: 100
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 2}
  covariates:
    x: {family: normal, log_hr: 0.25}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.25}
  competing:
    death: {hazard: {family: exponential, rate: 0.06}, log_hr: {x: -0.25, z: 0.25}}
  censoring: {family: exponential, proportion: 0.3}

cases:
  base:
  no effect: &none {arms.treated.hazard_ratio: 1}
  coefficients 1, no effect: {<<: *none, covariates.x.log_hr: 1, covariates.z.log_hr: 1}
  mostly competing: {competing.death.hazard.rate: 0.3}
  "arms 3:1": {arms.treated.share: 0.25}
  n 50: {n: 50}

methods:
  corrected: &band {estimator: risk_band, covariates: [x, z], draws: 1000, correction: leverage}
  uncorrected: {<<: *band, correction: none}
  standardised, corrected: {<<: *band, weight: standardised}
  standardised: {<<: *band, weight: standardised, correction: none}

expect:
  - {method: corrected, measure: coverage, min: 0.94, max: 0.96}
  - {method: "standardised, corrected", measure: coverage, bradley: liberal}

tables:
  - {rows: [case], columns: [measure, method], measures: [coverage, width], digits: 3}
