name: rsimsum_relhaz
title: "rsimsum: Cox, exponential and Royston-Parmar estimates of a log hazard ratio"
aims: >-
  The bias that comes of assuming a constant baseline hazard when it rises, and whether a spline
  for the baseline avoids it as a Cox model does.
notes: >-
  The published values are computed from the estimates in the data set relhaz of Alessandro
  Gasparini's R package, ellessenne/rsimsum (100 replicates). Its design moves the rare times under
  one day up to a day, which is left out here.
source: rsimsum, vignette B-relhaz
seed: 1
replicates: 2000

scenario:
  n: 50
  allocation: random
  arms:
    control: {hazard: {family: weibull, rate: 0.5, shape: 1}}
    treated: {log_hr: -0.5}
  follow_up: 5

grid:
  arms.control.hazard.shape: [1, 1.5]
  n: [50, 250]

methods:
  cox: {estimator: cox}
  exponential: {estimator: exponential}
  RP(2): {estimator: royston_parmar, df: 2}

expect: rsimsum_relhaz.csv

tables:
  - title: Estimates of the log hazard ratio, -0.5
    rows: [measure, arms.control.hazard.shape, n]
    columns: [method]
    measures: [bias, empirical_se, model_se, coverage]
