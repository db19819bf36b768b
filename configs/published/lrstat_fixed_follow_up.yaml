name: lrstat_fixed_follow_up
title: "lrstat: a fixed follow-up, with three treated to one control"
aims: >-
  Power, size of the trial and duration when nobody is followed beyond 6.5 months, so that the
  planned number of events is often not reached.
notes: >-
  Time is in months. A trial that falls short is analysed at its last event. The published values are
  read from Kaifeng Lu's vignette fixed_follow-up for lrstat 0.3.3, kaifenglu/lrstat (10,000
  replicates).
source: lrstat 0.3.3, vignette fixed_follow-up
seed: 1
replicates: 10000
alpha: 0.025

scenario:
  n: 191
  arms:
    control: {share: 0.25, hazard: {family: exponential, rate: 0.0791666667}}  # 0.95 / 12
    treated: {hazard_ratio: 0.3}
  allocation: {blocks: 4}
  accrual: {rate: 5}
  censoring: {family: exponential, rate: 0.0043900215}  # 10% in 24 months
  follow_up: 6.5
  cutoff: {events: 39, short: analyse}

cases:
  39 events: {}
  26 events: {n: 127, cutoff.events: 26}
  32 events: {n: 156, cutoff.events: 32}

methods:
  log-rank: {estimator: logrank, alternative: benefit}
  cut: "every_look.py:every_look"

expect: lrstat_fixed_follow_up.csv

tables:
  - {title: Power at one-sided 0.025, rows: [case], measures: [rejection], methods: [log-rank]}
  - title: Means at the analysis
    rows: [target]
    columns: [case]
    measures: [mean]
    methods: [cut]
    targets: all
