name: lrstat_maxcombo
title: "lrstat: a log-rank test at the interim, and MaxCombo at the end"
aims: >-
  The power of a design that changes its test between looks, after Prior, Stat Methods Med Res 2020,
  29:3525.
notes: >-
  Time is in months. The published power is read from Kaifeng Lu's vignette maxcombo for lrstat
  0.3.3, kaifenglu/lrstat (10,000 replicates). Its last bound is for the larger of two statistics,
  and not for MaxCombo's p-value.
source: lrstat 0.3.3, vignette maxcombo
seed: 1
replicates: 2000
alpha: 0.025

scenario:
  n: 100
  arms:
    control: {hazard: {family: exponential, rate: 0.25}}
    treated: {hazard_ratio: {breaks: [1.5], values: [1, 0.5]}}
  allocation: {blocks: 2}
  accrual: {rate: 25}
  looks: [{events: 50}, {events: 100}]

methods:
  design:
    estimator: sequential
    of:
      - {estimator: logrank, alternative: benefit}
      - {estimator: "largest_z.py:largest_z", weights: [[0, 0], [0, 1]], alternative: benefit}
    efficacy: [2.968, 2.136818]

expect:
  - {method: design, measure: rejection, value: 0.7255, replicates: 10000}

tables:
  - title: Share stopped at or before each look
    rows: [target]
    measures: [rejection]
    targets: ["efficacy[1]", test]
