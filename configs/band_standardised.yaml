name: band_standardised
title: The standardised band's scale, and the start of its window
aims: >-
  What makes a standardised band hold its level where an arm has had few events: a window that
  starts after a number of events in each arm, or limits on a transformed scale. The scale that a
  corrected band takes by default is chosen from this study, and tried on fresh samples in
  band_coverage.
notes: >-
  Every band is corrected for leverage. A method's label gives its scale, and the events that each
  arm must have had before its window starts. A case changes what it names from n = 100, equal arms,
  a hazard ratio of 2, covariate coefficients 0.5 and 30% censoring. The early effect is a hazard
  ratio of 3 until time 1.5, and of 1 afterwards.
seed: 16
replicates: 2000

scenario:
  n: 100
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 2}
  covariates:
    x: {family: normal, log_hr: 0.5}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.5}
  censoring: {family: exponential, proportion: 0.3}

cases:
  base:
  no effect: {arms.treated.hazard_ratio: 1}
  early effect: {arms.treated.hazard_ratio: {breaks: [1.5], values: [3, 1]}}
  "arms 3:1": {arms.treated.share: 0.25}
  "arms 3:1, ratio 0.5": {arms.treated.share: 0.25, arms.treated.hazard_ratio: 0.5}
  "arms 9:1, n 400": {n: 400, arms.treated.share: 0.1, arms.treated.hazard_ratio: 1, censoring.proportion: 0.6}
  n 70: {n: 70}

methods:
  linear, 1:
    &band {estimator: band, covariates: [x, z], correction: leverage, draws: 1000, weight: standardised, transform: linear}
  linear, 5: {<<: *band, min_events: 5}
  linear, 10: {<<: *band, min_events: 10}
  arcsine, 1: {<<: *band, transform: arcsine}
  arcsine, 3: {<<: *band, transform: arcsine, min_events: 3}
  log-log, 1: {<<: *band, transform: log-log}

expect:
  - {method: "arcsine, 1", measure: coverage, bradley: liberal}

tables:
  - {title: Coverage, measures: [coverage], <<: &layout {rows: [method], columns: [case], digits: 3}}
  - {title: Samples with no band, measures: [failure], <<: *layout}
  - {title: Rejection, measures: [rejection], <<: *layout}
  - {title: Mean width, measures: [width], <<: *layout}
