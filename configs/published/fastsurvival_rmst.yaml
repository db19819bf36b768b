name: fastsurvival_rmst
title: "FastSurvival: the log-rank test against restricted mean survival time"
aims: >-
  The power of both tests under proportional, delayed and crossing hazards, when the horizon of the
  restricted mean (RMST) ends well before follow-up does.
notes: >-
  Time is in months. The published values are read from Gosuke Homma's vignette compare-logrank-rmst
  for FastSurvival 0.2.0, gosukehommaEX/FastSurvival (10,000 replicates).
source: FastSurvival 0.2.0, vignette compare-logrank-rmst
seed: 1
replicates: 10000
alpha: 0.025

scenario:
  n: 616
  arms:
    control: {hazard: {family: exponential, median: 12}}
    treated: {hazard_ratio: 0.75}
  accrual: {duration: 12}
  cutoff: {time: 48}
  censoring: {family: exponential, rate: 0.0042744412}  # 5% in 12 months

cases:
  proportional: {}
  delayed:
    arms.treated.hazard_ratio: {breaks: [6], values: [1, 0.6]}
  crossing:
    arms.treated.hazard_ratio: {breaks: [6], values: [1.4, 0.6]}

methods:
  log-rank: {estimator: logrank, alternative: benefit}
  RMST: {estimator: rmst, horizon: 30, alternative: benefit}

expect: fastsurvival_rmst.csv

tables:
  - title: Power at one-sided 0.025
    rows: [case]
    columns: [method]
    measures: [rejection]
