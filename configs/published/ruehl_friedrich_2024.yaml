name: ruehl_friedrich_2024
title: "Rühl and Friedrich (2024): intervals and bands for an adjusted risk difference"
aims: >-
  Coverage of the g-formula's difference in cumulative incidence under competing risks, at time 5
  and over the times 1, 3, 5, 7 and 9 together. This is the authors' setting with light censoring.
notes: >-
  IF rests on the influence function. Lin and Beyersmann are wild bootstraps, with normal and
  Poisson multipliers; they take the covariates as fixed, and are judged against the population's
  difference all the same. The published values are read from the authors' repository,
  jruehl/ATESurvival (5,000 replicates), and not from the printed article. Their bootstrap of
  subjects is left out for its cost, and their binomial multipliers are not built in.
source: Ruehl and Friedrich (2024), from jruehl/ATESurvival
seed: 2024
replicates: 1000

scenario:
  n: 300
  arms:
    control: {hazard: {family: weibull, rate: 0.01, shape: 2}}
    treated: {hazard_ratio: 1}
  covariates:  # every coefficient is log 2, or minus that
    z1: &normal_acts {family: normal, log_hr: &up 0.6931471806}
    z2: &normal {family: normal}
    z3: *normal_acts
    z4: *normal
    z5: *normal
    z6: *normal_acts
    z7: &binary_acts {family: bernoulli, p: 0.5, log_hr: *up}
    z8: &binary {family: bernoulli, p: 0.5}
    z9: *binary_acts
    z10: *binary
    z11: *binary
    z12: *binary_acts
  allocation:
    propensity: {z1: *up, z2: &down -0.6931471806, z6: *up, z7: *up, z8: *down, z12: *up}
    intercept: 0
  competing:
    other:
      hazard: {family: weibull, rate: 0.01, shape: 2}
      log_hr: {z1: *down, z5: *up, z6: *up, z7: *down, z11: *up, z12: *up}
  censoring:
    family: weibull
    rate: 0.005
    shape: 2
    log_hr: {z1: *down, z4: *up, z6: *down, z7: *down, z10: *up, z12: *down}

cases:
  log HR 0: {}
  log HR 2: {arms.treated.hazard_ratio: 7.3890560989}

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
      times: [5]
      estimand: {name: risk_difference, average: population}
    variance: influence
    average: population
    draws: 20000  # so that the critical value is 1.96, to within 0.01
  Lin: &lin {<<: *shared, multiplier: normal}
  Beyersmann: &beyersmann {<<: *shared, multiplier: poisson}
  IF band: {<<: *influence, times: &five [1, 3, 5, 7, 9], draws: 1000}
  Lin band: {<<: *lin, times: *five}
  Beyersmann band: {<<: *beyersmann, times: *five}

expect: ruehl_friedrich_2024.csv

tables:
  - {title: Coverage of 95% limits, rows: [method], columns: [case], measures: [coverage], digits: 3}
