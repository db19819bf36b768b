name: prediction
title: How far a model's apparent performance flatters it
aims: >
  A Cox model with two real predictors and four of noise is assessed on the subjects that it was
  fitted to, or on a third that was kept aside. The true value is that of each replicate's own model.
seed: 1972
replicates: 500

scenario:
  n: 100
  arms:
    all: {hazard: {family: exponential, rate: 0.1}}
  covariates:
    x1: {family: normal, log_hr: 0.6}
    x2: {family: normal, log_hr: 0.3}
    z1: {family: normal}
    z2: {family: normal}
    z3: {family: normal}
    z4: {family: normal}
  censoring: {family: exponential, rate: 0.04}

grid: {n: [100, 300]}

methods:
  apparent: &model
    estimator: "prediction.py:performance"
    covariates: [x1, x2, z1, z2, z3, z4]
    horizon: 6
  holdout: {<<: *model, holdout: 0.333}

tables:
  - measures: [bias, empirical_se, model_se, coverage]
    targets: all
    rows: [target, n, method]
    columns: [measure]
