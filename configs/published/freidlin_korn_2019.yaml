name: freidlin_korn_2019
title: "Freidlin and Korn (2019): tests that favour a harmful treatment"
aims: >-
  How often each test claims a benefit for a treatment that does great harm at first, and whose
  survival stays below the control's. The scenario is that of J Clin Oncol 37:3455.
notes: >-
  Time is in years. FH is Fleming and Harrington's test, and MW the modestly weighted one with
  t* = 0.5. The published values are read from investigate-freidlin-and-korn.md, a simulation of
  the article's scenario (2,000 replicates), and not from the article itself.
source: investigate-freidlin-and-korn.md, after Freidlin and Korn (2019)
seed: 2019
replicates: 10000
alpha: 0.025

scenario:
  n: 2000
  arms:
    control: {hazard: {family: exponential, rate: 0.25}}
    treated: {hazard_ratio: 1}
  accrual: {duration: 0.0001}
  cutoff: {time: 5}

cases:
  no effect: {}
  early harm:
    arms.treated.hazard_ratio: {breaks: [0.1], values: [16, 0.76]}

methods:
  log-rank: {estimator: logrank, alternative: benefit}
  FH(0,1): {estimator: logrank, weight: fleming_harrington, rho: 0, gamma: 1, alternative: benefit}
  MW: {estimator: logrank, weight: modest, t_star: 0.5, alternative: benefit}
  MaxCombo: {estimator: maxcombo, alternative: benefit}

expect: freidlin_korn_2019.csv

tables:
  - title: Rejection rate at one-sided 0.025
    rows: [case]
    columns: [method]
    measures: [rejection]
