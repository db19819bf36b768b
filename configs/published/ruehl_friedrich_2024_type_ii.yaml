name: ruehl_friedrich_2024_type_ii
title: "Rühl and Friedrich (2024): the same intervals and bands, cut at a number of events"
aims: >-
  Coverage of the g-formula's risk difference when entry is staggered and the study ends with the
  event of half its subjects, so that censoring depends on the events. There is one cause.
notes: >-
  The methods are those of ruehl_friedrich_2024. An interval is at the third of the band's five
  times. The length of accrual depends on the sample's covariates, so a short generator states the
  design. The published values are read from jruehl/ATESurvival (5,000 replicates).
source: Ruehl and Friedrich (2024), from jruehl/ATESurvival
seed: 2024
replicates: 1000

scenario:
  generator: type_ii_cohort.py:cohort
  truth: type_ii_cohort.py:truth
  n: 300
  options: {log_hr: 0}

cases:
  log HR 0, n 100: {n: 100}
  log HR 0, n 300: {}
  log HR 2, n 300:
    options.log_hr: 2
    methods.IF.times: &third [1.5]
    methods.Lin.times: *third
    methods.Beyersmann.times: *third
    methods.IF band.times: &early [0.5, 1, 1.5, 2, 2.5]
    methods.Lin band.times: *early
    methods.Beyersmann band.times: *early

methods:  # a band over one time is an interval
  IF: &influence
    <<: &shared
      estimator: risk_band
      covariates: [z1, z2, z3, z4, z5, z6, z7, z8, z9, z10, z11, z12]
      stratified: false
      beyond: carry
      weight: standardised
      correction: none
      draws: 1000
      times: [3]
      estimand: {name: risk_difference, average: population}
    variance: influence
    average: population
    draws: 20000  # so that the critical value is 1.96, to within 0.01
  Lin: &lin {<<: *shared, multiplier: normal}
  Beyersmann: &beyersmann {<<: *shared, multiplier: poisson}
  IF band: {<<: *influence, times: &five [1, 2, 3, 4, 5], draws: 1000}
  Lin band: {<<: *lin, times: *five}
  Beyersmann band: {<<: *beyersmann, times: *five}

expect: ruehl_friedrich_2024_type_ii.csv

tables:
  - {title: Coverage of 95% limits, rows: [method], columns: [case], measures: [coverage], digits: 3}
