name: morris_2019
title: "Morris, White and Crowther (2019): exponential, Weibull and Cox estimates of a log hazard ratio"
aims: >-
  What it costs to assume a constant baseline hazard when it rises, and what it costs not to when
  it is constant. The study is the worked example of Statistics in Medicine, doi 10.1002/sim.8086.
notes: >-
  The published values are computed from the per-replicate estimates in the authors' repository,
  tpmorris/simtutorial (1,600 replicates), and are not read from the printed article.
source: Morris, White and Crowther (2019), from tpmorris/simtutorial
seed: 2019
replicates: 1600

scenario:
  n: 300
  allocation: random
  arms:
    control: {hazard: {family: weibull, rate: 0.1, shape: 1}}
    treated: {log_hr: -0.5}
  follow_up: 5

grid:
  arms.control.hazard.shape: [1, 1.5]

methods:
  exponential: {estimator: exponential}
  weibull: {estimator: weibull}
  cox: {estimator: cox}

expect: morris_2019.csv

tables:
  - title: Estimates of the log hazard ratio, -0.5
    rows: [measure, arms.control.hazard.shape]
    columns: [method]
    measures: [bias, coverage, empirical_se, model_se]
