name: lrstat_delayed_effect
title: "lrstat: a delayed effect, with two looks"
aims: >-
  Stopping by look, and the trial's duration, when entry gathers pace over nine months and the
  treatment starts to work after six.
notes: >-
  Time is in months. The bounds are of O'Brien-Fleming spending at 80% of the events. The published
  values are read from Kaifeng Lu's vignette non-proportional_hazards for lrstat 0.3.3,
  kaifenglu/lrstat (10,000 replicates).
source: lrstat 0.3.3, vignette non-proportional_hazards
seed: 1
replicates: 2000
alpha: 0.025

scenario:
  n: 468
  arms:
    control: {hazard: {family: exponential, median: 13}}
    treated: {hazard_ratio: {breaks: [6], values: [1, 0.58]}}
  allocation: {blocks: 2}
  accrual:  # 26 k / 9 in month k, and 26 from the ninth on
    breaks: [1, 2, 3, 4, 5, 6, 7, 8]
    rate: [2.888889, 5.777778, 8.666667, 11.555556, 14.444444, 17.333333, 20.222222, 23.111111, 26]
  censoring: {family: exponential, rate: 0.0042744412}  # 5% in 12 months
  looks: [{events: 252}, {events: 315}]

methods:
  log-rank:
    estimator: sequential
    of: {estimator: logrank, alternative: benefit}
    efficacy: [2.250, 2.025]
  every look: "every_look.py:every_look"

expect:
  - {file: lrstat_delayed_effect.csv}
  - method: every look
    target: "time[2]"
    measure: mean
    value: 41.2
    replicates: 10000
    disagreement: >-
      Ours is the mean over all trials. Theirs appears to be over those that pass the first look,
      whose events come sooner: for these we find 41.20 (MCSE 0.04, from 5,000 trials).

tables:
  - title: Share stopped at or before each look
    rows: [target]
    measures: [rejection]
    targets: ["efficacy[1]", "efficacy[2]"]
  - title: Means at stopping, and the time of each look
    rows: [method, target]
    columns: [measure]
    measures: [mean]
    targets: [events, dropouts, duration, "time[1]", "time[2]"]
