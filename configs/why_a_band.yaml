name: why_a_band
title: Why a band is needed
aims: >-
  How often two arms with the same survival are found to differ by someone who looks for a time at
  which the pointwise 95% interval leaves zero, beside one time fixed in advance and beside the
  simultaneous band. The search and the band use the same window.
seed: 2
replicates: 2000

scenario:
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {}
  covariates:
    x: {family: normal, log_hr: 0.25}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.25}
  censoring: {family: exponential, proportion: 0.3}

grid:
  n: [50, 100, 400]

methods:
  pointwise at time 5: {estimator: pointwise_ci, covariates: [x, z], times: [5]}
  pointwise at any time: {estimator: pointwise_ci, covariates: [x, z], any_time: true}
  band: {estimator: band, covariates: [x, z], draws: 1000}

expect:
  - {method: pointwise at time 5, measure: rejection, bradley: liberal}
  - {method: band, measure: rejection, bradley: liberal}
  # The supremum of a standardised process exceeds 1.96 more often than any one of its values.
  - {method: pointwise at any time, measure: rejection, min: 0.15}

tables:
  - {title: False rejections at a nominal 0.05, rows: [n], columns: [method], measures: [rejection]}
