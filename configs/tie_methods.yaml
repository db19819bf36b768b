name: tie_methods
title: Breslow's, Efron's and the exact method for tied times
aims: >-
  How each method biases a log hazard ratio of 0.693 when continuous times are recorded on an ever
  coarser grid.
notes: >-
  Times are rounded up to a multiple of the rounding, and the control arm's median is 1. The exact
  method is the discrete likelihood, whose coefficient is a log odds ratio; it is judged here against
  the log hazard ratio, as it is commonly read.
seed: 5
replicates: 2000

scenario:
  n: 200
  arms:
    control: {hazard: {family: exponential, median: 1}}
    treated: {hazard_ratio: 2}
  follow_up: 2

grid:
  rounding: [0, 0.1, 0.25, 0.5, 1]

methods:
  Breslow: {estimator: cox, ties: breslow}
  Efron: {estimator: cox, ties: efron}
  exact: {estimator: cox, ties: exact}

expect:
  - {method: Efron, measure: coverage, where: {rounding: [0, 0.1, 0.25]}, bradley: stringent}
  # With constant hazards, a step of length d has the same odds ratio at every time:
  # (4^d - 1) / (2^d - 1) = 2^d + 1. The exact method's bias tends to ln((2^d + 1) / 2), and 0.015
  # above that allows for the bias of a sample of 200.
  - {method: exact, measure: bias, where: {rounding: 0.25}, min: 0.0904, max: 0.1054}
  - {method: exact, measure: bias, where: {rounding: 0.5}, min: 0.1882, max: 0.2032}
  - {method: exact, measure: bias, where: {rounding: 1}, min: 0.4055, max: 0.4205}
  # Breslow's estimate tends to the log ratio of the steps' risks, (1 - 4^-d) / (1 - 2^-d) = 1 + 2^-d.
  - {method: Breslow, measure: bias, where: {rounding: 0.25}, min: -0.0829, max: -0.0679}
  - {method: Breslow, measure: bias, where: {rounding: 0.5}, min: -0.1583, max: -0.1433}
  - {method: Breslow, measure: bias, where: {rounding: 1}, min: -0.2877, max: -0.2727}

tables:
  - {title: Bias and coverage, rows: [rounding], columns: [measure, method], measures: [bias, coverage]}
