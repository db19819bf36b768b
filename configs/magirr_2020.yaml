name: magirr_2020
title: "Magirr (2020): weighted log-rank and landmark tests under non-proportional hazards"
aims: >-
  Power under delayed, constant and diminishing effects, and how often each test claims a benefit
  for a treatment whose survival is never better. The study is that of arXiv 2007.04767.
notes: >-
  FH is Fleming and Harrington's test, and MW(t) the modestly weighted test whose weight grows until
  month t. The published values are read from the authors' repository,
  dominicmagirr/nph_old_perspective (1,000 replicates), and not from the printed article. The
  authors round times and weights to two decimals; these runs do not.
source: Magirr (2020), from dominicmagirr/nph_old_perspective
seed: 2020
replicates: 1000
alpha: 0.025

scenario:
  n: 1000
  arms:
    control: {hazard: {family: exponential, median: 15}}
    treated: {}
  accrual: {duration: 12}
  cutoff: {time: 36}

cases:
  delayed effect:
    arms.treated.hazard: {family: piecewise, breaks: [6], medians: [15, 21]}
  no effect:
    cutoff.time: 30
  treated worse:
    arms.control.hazard: {family: piecewise, breaks: [7, 27], medians: [15, 15, 25]}
    arms.treated.hazard: {family: piecewise, breaks: [7, 27], medians: [11, 17, 25]}
  proportional hazards:
    arms.treated.hazard: {family: exponential, median: 19}
  diminishing effect:
    arms.treated.hazard: {family: piecewise, breaks: [9, 18], medians: [25, 18, 13]}

methods:
  log-rank: {estimator: logrank, alternative: benefit}
  FH(0,1): {estimator: logrank, weight: fleming_harrington, rho: 0, gamma: 1, alternative: benefit}
  MW(12): {estimator: logrank, weight: modest, t_star: 12, alternative: benefit}
  MW(24): {estimator: logrank, weight: modest, t_star: 24, alternative: benefit}
  landmark 21: {estimator: km_difference, times: [21], alternative: benefit}
  landmark 27: {estimator: km_difference, times: [27], alternative: benefit}

expect: magirr_2020.csv

tables:
  - title: Rejection rate at one-sided 0.025
    rows: [case]
    columns: [method]
    measures: [rejection]
