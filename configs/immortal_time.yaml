name: immortal_time
title: Immortal time bias
aims: >-
  What happens when subjects who start a treatment during follow-up are counted as treated from
  time 0, beside a time-dependent covariate and a landmark analysis.
notes: >-
  Half of the subjects are due for the treatment, after a wait that they must survive. Untreated,
  median survival is 12. The landmark analysis starts at time 6 and keeps the arms as they are
  then, so later starters dilute a real effect.
seed: 6
replicates: 2000

scenario:
  n: 300
  arms:
    untreated: {hazard: {family: exponential, median: 12}}
    treated: {hazard_ratio: 1, start: {family: exponential, median: 3}}
  follow_up: 36

grid:
  arms.treated.hazard_ratio: [1, 0.7]
  arms.treated.start.median: [1, 3, 6]

methods:
  ever treated: {estimator: cox, exposure: ever}
  time-dependent: {estimator: cox}
  landmark: {estimator: cox, landmark: 6}

expect:
  - {method: time-dependent, measure: coverage, bradley: stringent}
  - {method: time-dependent, measure: bias, min: -0.01, max: 0.01}
  - {method: landmark, measure: rejection, where: {arms.treated.hazard_ratio: 1}, bradley: stringent}
  # The wait is credited to the treatment, so the bias is towards a benefit.
  - {method: ever treated, measure: bias, max: -0.05}

tables:
  - {title: Bias of the log hazard ratio, columns: [method], measures: [bias]}
  - {title: Coverage, columns: [method], measures: [coverage]}
  - {title: Rejection rate, columns: [method], measures: [rejection]}
