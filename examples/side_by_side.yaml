# Four implementations of the Cox model on the same samples. Needs lifelines, statsmodels and R.
name: side_by_side
seed: 1972
replicates: 200

scenario:
  n: 100
  arms:
    control: {hazard: {family: exponential, median: 12}}
    treated: {hazard_ratio: 0.7}
  covariates:
    x: {family: normal, mean: 0, sd: 1, log_hr: 0.5}
  censoring: {family: exponential, proportion: 0.3}

methods:
  ours: {estimator: cox, covariates: [x]}
  lifelines: {estimator: "wrappers.py:lifelines_cox", covariates: [x], estimand: log_hazard_ratio}
  statsmodels: {estimator: "wrappers.py:statsmodels_cox", covariates: [x], estimand: log_hazard_ratio}
  r: {estimator: "coxph.R:r_cox", covariates: [x], estimand: log_hazard_ratio}

compare: [[ours, lifelines], [ours, statsmodels], [ours, r]]
