name: band_cohort
title: The band in a large cohort with a small treated arm
aims: >-
  Coverage where the sample is large but the band's width is set by few subjects: the tail of an arm
  that holds a ninth of them, and is sicker and followed for less long than the rest.
notes: >-
  The size, the share treated, the hazards and the follow-up are rounded from the Rotterdam breast
  cancer cohort (Royston and Altman 2013), in years. The covariates come from distributions with
  about its margins, so the study needs no data. Treatment has no effect.
seed: 62
replicates: 2000

scenario:
  n: 3000
  arms:
    untreated: {hazard: {family: weibull, shape: 1.35, rate: 0.0065}}
    treated: {hazard_ratio: 1, share: 0.11}
  covariates:
    age: {family: normal, mean: 55, sd: 13, log_hr: 0.015}
    high_grade: {family: bernoulli, p: 0.73, log_hr: 0.35}
    nodes: {family: categorical, levels: [none, few, several, many], p: [0.48, 0.26, 0.17, 0.09], log_hr: [0, 0.15, 0.45, 1.1]}
    size: {family: categorical, levels: [small, medium, large], p: [0.47, 0.43, 0.10], log_hr: [0, 0.45, 0.85]}
  allocation:
    propensity: {age: 0.05, high_grade: 0.4, nodes: [0, 0.2, 0.7, 1.6], size: [0, 0.3, 0.35]}
  censoring: {family: weibull, shape: {untreated: 3.6, treated: 3.2}, scale: {untreated: 10.6, treated: 8.4}}

methods:
  uncorrected: &band {estimator: band, covariates: [age, high_grade, nodes, size], draws: 1000}
  corrected: {<<: *band, correction: leverage}
  50 at risk: {<<: *band, correction: leverage, at_risk: 50}
  standardised: {<<: *band, correction: leverage, weight: standardised}

expect:
  - method: corrected
    measure: coverage
    min: 0.945
    max: 0.96
    disagreement: the correction does not make up for a window that runs to 10 at risk in the small arm
  - {method: 50 at risk, measure: coverage, min: 0.945, max: 0.96}
  - {method: standardised, measure: coverage, min: 0.94}

tables:
  - {rows: [method], columns: [measure], measures: [coverage, width], digits: 3}
