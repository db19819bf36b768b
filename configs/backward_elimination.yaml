name: backward_elimination
title: Intervals after backward elimination
aims: >-
  Whether the interval for the arm's log hazard ratio still covers when the confounders have been
  chosen from the same data, by p-value alone or with a change-in-estimate rule.
notes: >-
  Of six candidates, a, b and c raise the odds of treatment, and have the log hazard ratio that names
  the case; d, e and f are noise. The arm has no effect, so coverage is one minus the size. Terms
  stay at p <= 0.05; the change rule also keeps one whose loss moves the arm's coefficient by 20%.
seed: 7
replicates: 2000

scenario:
  allocation: {propensity: {a: 1, b: 1, c: 1}}
  arms:
    control: {hazard: {family: exponential, median: 12}}
    treated: {}
  covariates:
    a: {family: normal}
    b: {family: normal}
    c: {family: normal}
    d: {family: normal}
    e: {family: normal}
    f: {family: normal}
  censoring: {family: exponential, proportion: 0.3}

cases:
  none (0):
  weak (0.15): {covariates.a.log_hr: 0.15, covariates.b.log_hr: 0.15, covariates.c.log_hr: 0.15}
  strong (0.5): {covariates.a.log_hr: 0.5, covariates.b.log_hr: 0.5, covariates.c.log_hr: 0.5}

grid:
  n: [100, 400]

methods:
  full model: {estimator: cox, covariates: &candidates [a, b, c, d, e, f]}
  p-value: {estimator: cox_backward, covariates: *candidates, change: null}
  p-value and change: {estimator: cox_backward, covariates: *candidates, change: 0.2}

expect:
  - {method: full model, measure: coverage, bradley: liberal}
  # A term without effect stays about as often as its test rejects.
  - {method: p-value, target: "kept[d]", measure: rejection, where: {n: 400}, bradley: liberal}

tables:
  - {title: Coverage of the 95% interval, columns: [method], measures: [coverage]}
  - {title: Bias and the error of the model's SE, columns: [measure, method], measures: [bias, relative_se_error]}
  - title: How often a confounder (a) and a noise term (d) stay
    columns: [method, target]
    measures: [rejection]
    methods: [p-value, p-value and change]
    targets: ["kept[a]", "kept[d]"]
