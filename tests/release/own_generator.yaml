name: own_generator
seed: 2007
replicates: 4
alpha: 0.1

scenario:
  generator: own.py:trial
  n: 60
  options: {ratio: 0.7}
  arms: [placebo, active]
  truth: own.py:truth

grid:
  options.ratio: [0.7, 1]
  methods.cox.ties: [efron, breslow]
exclude:
  - {options.ratio: 1, methods.cox.ties: breslow}

methods:
  cox: {estimator: cox, covariates: [age]}
  logrank: logrank
