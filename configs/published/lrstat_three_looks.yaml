name: lrstat_three_looks
title: "lrstat: three looks, with a stop for futility"
aims: >-
  Stopping by look, and the trial's size and duration, with a fixed follow-up and three treated to
  one control.
notes: >-
  Time is in months. If the last look falls short of its 32 events, its bound is solved again. The
  last futility figure is every trial that did not reject. A trial that never has 24 events ends at
  look 3 here, and at look 2 in lrstat. The published values are read from Kaifeng Lu's vignette
  group_sequential_simulation for lrstat 0.3.3, kaifenglu/lrstat (1,000 replicates).
source: lrstat 0.3.3, vignette group_sequential_simulation
seed: 1
replicates: 1000
alpha: 0.025

scenario:
  n: 160
  arms:
    control: {share: 0.25, hazard: {family: exponential, rate: 0.0791666667}}  # 0.95 / 12
    treated: {hazard_ratio: 0.3}
  allocation: {blocks: 4}
  accrual: {rate: 5}
  censoring: {family: exponential, rate: 0.0043900215}  # 10% in 24 months
  follow_up: 6.5
  looks: [{events: 16}, {events: 24}, {events: 32}]

cases:
  benefit: {}
  no effect: {arms.treated.hazard_ratio: 1}

methods:
  log-rank:
    estimator: sequential
    of: {estimator: logrank, alternative: benefit}
    efficacy: [6, 2.34, 2.012]
    futility: [0.282, -6, 2.012]
    information: observed

expect: lrstat_three_looks.csv

tables:
  - title: Share stopped at or before each look
    rows: [target]
    columns: [case]
    measures: [rejection]
    targets: ["efficacy[1]", "efficacy[2]", "efficacy[3]", "futility[1]", "futility[2]", "futility[3]"]
  - title: Means at stopping
    rows: [target]
    columns: [case]
    measures: [mean]
    targets: [events, subjects, duration]
