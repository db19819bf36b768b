name: gasparini_2019
title: "Gasparini, Clements, Abrams and Crowther (2019): the Cox model with a shared gamma frailty"
aims: >-
  Bias and coverage of the log hazard ratio within clusters, when the frailty is gamma as the
  model assumes: in many pairs, and in a few large clusters.
notes: >-
  The published values are read from the supplement of Statistics in Medicine, doi 10.1002/sim.8309,
  in the authors' repository, ellessenne/frailtymcsim (1,000 replicates). These are three of its 90
  scenarios. Its log-normal frailties, its parametric and spline frailty models and its loss in life
  expectancy are not built in, and are left out. The authors drop outlying fits, and this study drops none.
source: Gasparini, Clements, Abrams and Crowther (2019), from ellessenne/frailtymcsim
seed: 2019
replicates: 1000

scenario:
  n: 1500
  allocation: random
  arms:
    control: {hazard: {family: weibull, rate: 0.5, shape: 1}}
    treated: {log_hr: -0.5}
  frailty: {family: gamma, variance: 0.25, cluster_size: 2}
  follow_up: 5

cases:
  pairs: {}
  pairs_weibull: {arms.control.hazard.shape: 0.8}
  centres: {n: 3000, frailty.cluster_size: 150}

methods:
  frailty: {estimator: cox_frailty}

expect: gasparini_2019.csv

tables:
  - title: Estimates of the log hazard ratio, -0.5
    rows: [case]
    columns: [measure]
    measures: [bias, empirical_se, model_se, coverage]
