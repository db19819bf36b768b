name: anderson_2021
title: "Anderson, Zhang, Xiao and Zhao (2021): weighted log-rank tests with three looks"
aims: >-
  Stopping for efficacy and futility under a delayed effect, for four tests that each have the
  sample size for 80% power.
notes: >-
  Time is in months, and FH is Fleming and Harrington's test. The published values are read from the
  repository of the Deming Conference course Group Sequential Design Under Non-Proportional Hazards,
  keaven/gsd-deming (10,000 replicates). Its blocks are taken to be of 4.
source: Anderson and others (2021), from keaven/gsd-deming
seed: 2021
replicates: 2000
alpha: 0.025

scenario:
  n: 386
  arms:
    control: {hazard: {family: exponential, median: 15}}
    treated: {hazard_ratio: {breaks: [4], values: [1, 0.6]}}
  allocation: {blocks: 4}
  accrual: {rate: 32.1666666667}  # n / 12
  censoring: {family: exponential, rate: 0.001}
  looks: [{time: 12}, {time: 24}, {time: 36}]

cases:
  log-rank: {}
  FH(0,1): {n: 317, accrual.rate: 26.4166666667, methods.design.of.gamma: 1}
  FH(0,0.5): {n: 314, accrual.rate: 26.1666666667, methods.design.of.gamma: 0.5}
  FH(0.5,0.5):
    {n: 317, accrual.rate: 26.4166666667, methods.design.of.rho: 0.5, methods.design.of.gamma: 0.5}

methods:
  design:
    estimator: sequential
    of: {estimator: logrank, weight: fleming_harrington, rho: 0, gamma: 0, alternative: benefit}
    efficacy: [3.710303, 2.511407, 1.992970]
    futility: [-0.694584, 1.002400, 1.992970]
  every look: "every_look.py:every_look"

expect: anderson_2021.csv

tables:
  - title: Share stopped at or before each look
    rows: [target]
    columns: [case]
    measures: [rejection]
    targets: ["efficacy[1]", "efficacy[2]", "efficacy[3]", "futility[1]", "futility[2]", "futility[3]"]
  - title: Mean events at month 36, over all trials
    rows: [case]
    measures: [mean]
    targets: ["events[3]"]
