name: simtrial_cuts
title: "simtrial: five rules for the cut"
aims: Power, events and duration of one trial under five rules for when its data are cut.
notes: >-
  Time is in months. The published values are read from Yujie Zhao and Keaven Anderson's vignette
  sim_fixed_design_simple for simtrial 1.0.2, Merck/simtrial (100 replicates). It does not print the
  rate of entry; 516 / 36 is inferred, and gives the design's 295 events at month 36. The late hazard
  ratio is the 0.6 of its code, and not the 0.7 of its text.
source: simtrial 1.0.2, vignette sim_fixed_design_simple
seed: 1
replicates: 2000
alpha: 0.025

scenario:
  n: 516
  arms:
    control: {hazard: {family: exponential, median: 10}}
    treated: {hazard_ratio: {breaks: [3], values: [1, 0.6]}}
  allocation: {blocks: 4}
  accrual: {rate: 14.3333333333}
  censoring: {family: exponential, rate: 0.001}
  cutoff: {time: 36}

cases:
  time: {}
  events: {cutoff: {events: 295, short: analyse}}
  last entry: {cutoff: {entered: 516}}
  time and events: {cutoff: {later: [{time: 36}, {events: 295}], short: analyse}}
  last entry and events: {cutoff: {later: [{entered: 516}, {events: 295}], short: analyse}}

methods:
  log-rank: {estimator: logrank, alternative: benefit}
  cut: "every_look.py:every_look"

expect: simtrial_cuts.csv

tables:
  - {title: Power at one-sided 0.025, rows: [case], measures: [rejection], methods: [log-rank]}
  - title: Means at the cut
    rows: [case]
    columns: [target]
    measures: [mean]
    methods: [cut]
    targets: ["events[1]", "time[1]"]
