name: cheng_2022
title: "Cheng and others (2022): overlap weights for a difference in survival"
aims: >-
  Bias, coverage and precision of inverse, overlap and trimmed weights, each for its own population,
  as propensities move towards 0 and 1.
notes: >-
  The times are the 20% and 80% points of follow-up. We estimate the difference in risk, which is
  minus the paper's difference in survival; no measure here depends on that sign. This is the
  paper's estimator I, but with a Cox model for censoring in each arm, where the paper has a
  Weibull model. The published values are read from Web Tables 1 to 3 in the authors' repository,
  chaochengstat/OW_Survival (2,000 replicates).
source: Cheng, Li, Thomas and Li (2022), from chaochengstat/OW_Survival
seed: 2022
replicates: 1000

scenario:
  n: 2000
  arms:
    control: {hazard: {family: weibull, rate: 0.3678794412, shape: 0.95}}  # exp(-1)
    treated: {log_hr: -0.4}
  covariates:
    x1: {family: normal, log_hr: {control: 0.4, treated: 0}}
    x2: {family: normal, log_hr: {control: 0.2, treated: -0.2}}
    x3: {family: normal, log_hr: {control: 0.1, treated: -0.3}}
    x4: {family: bernoulli, p: 0.5, log_hr: {control: -0.1, treated: -0.5}}
    x5: {family: bernoulli, p: 0.5, log_hr: {control: -0.2, treated: -0.6}}
    x6: {family: bernoulli, p: 0.5, log_hr: {control: -0.3, treated: -0.7}}
  correlation: {x1: {x2: 0.5, x3: 0.5}, x2: {x3: 0.5}}
  censoring:
    family: exponential
    rate: 0.1224564283  # exp(-2.1)
    log_hr: {x1: -0.1, x2: 0.1, x3: 0.2, x4: 0.2, x5: -0.2, x6: -0.1}

cases:
  good overlap:  # the paper's psi = 1
    allocation:
      intercept: 0.4
      propensity: {x1: 0.2, x2: 0.3, x3: 0.3, x4: -0.2, x5: -0.3, x6: -0.2}
    methods.IPTW.times: &times1 [0.7277, 6.3513]
    methods.overlap.times: *times1
    methods.trimmed.times: *times1
  poor overlap:  # the paper's psi = 5
    allocation:
      intercept: 1.8
      propensity: {x1: 1, x2: 1.5, x3: 1.5, x4: -1, x5: -1.5, x6: -1}
    methods.IPTW.times: &times5 [0.8265, 6.7504]
    methods.overlap.times: *times5
    methods.trimmed.times: *times5

methods:
  IPTW: &inverse
    estimator: adjusted_risk
    method: iptw
    normalise: true
    treatment_model: [x1, x2, x3, x4, x5, x6]
    censoring_model: ["arm*(x1 + x2 + x3 + x4 + x5 + x6)"]
    stratified: true
  overlap: {<<: *inverse, weighting: overlap}
  trimmed: {<<: *inverse, trim: 0.1}

expect:
  - {file: cheng_2022.csv}
  - method: IPTW
    where: {case: poor overlap}
    target: difference(6.7504)
    measure: coverage
    value: 0.947
    replicates: 2000
    disagreement: >-
      Written after the run; the cause is not established. It is not the model for censoring: a
      separate implementation with the paper's Weibull models, and a linearised variance that allows
      for both fits, covers 0.903 in 2,000 samples (MCSE 0.007). Coverage turns on the form of the
      variance: those same estimates cover 0.934 with the models taken as known, and 0.969 with the
      variance of the estimator that is not normalised. At the earlier time all three cover 0.85 to
      0.86, against the published 0.891, so none is shown to be the paper's.

tables:
  - title: The difference in risk
    rows: [case, target, method]
    columns: [measure]
    measures: [relative_bias, empirical_se, model_se, coverage]
    targets: ["difference(0.7277)", "difference(6.3513)", "difference(0.8265)", "difference(6.7504)"]
