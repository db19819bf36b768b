name: wang_zhang_2016
title: "Wang and Zhang (2016), Table 1: a band for the difference of two adjusted survival curves"
aims: >-
  Size and power of the test by the simultaneous band when the arms differ in a binary covariate,
  beside a pointwise interval, the unadjusted log-rank test and a bootstrap interval for the
  difference in medians.
notes: >-
  The paper does not state the two covariate coefficients; 0.25 is assumed for both.
source: Wang and Zhang (2016), Table 1
seed: 2016
replicates: 1000
alpha: 0.05

scenario:
  n: 100
  allocation: random
  arms:
    control: {share: 0.5, hazard: {family: exponential, rate: 0.1}}
    treated: {share: 0.5, hazard: {family: exponential, rate: 0.1}}
  covariates:
    x: {family: normal, mean: 0, sd: 1, log_hr: 0.25}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.25}
  censoring: {family: exponential, proportion: 0.30}

grid:
  arms.treated.hazard.rate: [0.1, 0.15, 0.2]

methods:
  band: {estimator: band, covariates: [x, z], draws: 1000, stop: last_event}
  pointwise: {estimator: pointwise_ci, covariates: [x, z], times: [5]}
  logrank: {estimator: logrank}
  median: {estimator: km_quantile_bootstrap, survival: [0.5], draws: 2000}

expect:
  - {method: band, measure: rejection, where: {arms.treated.hazard.rate: 0.1}, value: 0.062, replicates: 1000}
  - {method: band, measure: rejection, where: {arms.treated.hazard.rate: 0.15}, value: 0.332, replicates: 1000}
  - {method: band, measure: rejection, where: {arms.treated.hazard.rate: 0.2}, value: 0.665, replicates: 1000}
