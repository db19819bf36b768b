# Run this study with: simstudy run STUDY_FILE
# `simstudy list` shows the estimators and families; `simstudy describe` the true values.
name: STUDY_NAME
aims: How does an exponential rate ratio behave when the hazard is not constant?
seed: 1
replicates: 1000                 # the MCSE of a coverage of 0.95 is then 0.007
alpha: 0.05

scenario:                        # the base that `grid` varies
  n: 200
  arms:                          # the first is the reference
    control: {hazard: {family: weibull, rate: 0.1, shape: 1}}   # H(t) = rate * t**shape
    treated: {hazard_ratio: 0.7}
  censoring: {family: exponential, proportion: 0.3}             # the rate is found for you
  # covariates:
  #   age: {family: normal, mean: 0, sd: 1, log_hr: 0.3}
  # accrual: {duration: 12}
  # cutoff: {events: 120}

grid:                            # every combination of these paths' values
  arms.control.hazard.shape: [1, 2]
  arms.treated.hazard_ratio: [1, 0.7]

methods:                         # label: {estimator: ..., its options}
  mine:
    estimator: ESTIMATOR_FILE:rate_ratio   # file:function, relative to this file
    correction: 0.5                        # an argument of that function
    estimand: log_hazard_ratio             # the scenario supplies its true value
  cox: {estimator: cox}
  logrank: {estimator: logrank}

expect:                          # `simstudy check` judges these
  - {method: cox, measure: coverage, value: 0.95}
  - {method: mine, measure: coverage, where: {arms.control.hazard.shape: 1}, value: 0.95}
