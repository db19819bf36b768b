name: magirr_jimenez_2022
title: "Magirr and Jiménez (2022): stratified modestly weighted log-rank tests"
aims: >-
  Size and power of seven tests when a stratum is strongly prognostic and the arms are balanced
  within it. These are three scenarios of Figure 4 in arXiv 2201.10445.
notes: >-
  LR is the log-rank test and MW the modestly weighted one, with t* = 12 unless s* is named. The
  published values are read from the authors' repository,
  dominicmagirr/stratified_weighted_log_rank_test (10,000 replicates), and not from the printed
  article. Each arm of each stratum has exactly 86 subjects. Our times are rounded up to two
  decimals, and theirs to the nearest.
source: Magirr and Jimenez (2022), from dominicmagirr/stratified_weighted_log_rank_test
seed: 2022
replicates: 10000
alpha: 0.025

scenario:
  n: 344
  arms:
    control: {hazard: {family: exponential, median: 3}}
    treated: {hazard_ratio: 1}
  covariates:  # the second stratum's control median is 15, so its log_hr is ln(3 / 15)
    second: {family: bernoulli, p: 0.5, log_hr: -1.6094379124}
  allocation: {blocks: 2, strata: [second], stratum_sizes: exact}
  accrual: {duration: 9}
  cutoff: {time: 24}
  rounding: 0.01

cases:
  1C proportional:
    arms.treated.hazard_ratio: 0.6666666667
  4C delayed:  # after month 6 the ratio is 0.2 in the first stratum and 0.5 in the second
    arms.treated.hazard_ratio: {breaks: [6], values: [1, 0.2]}
    covariates.second.log_hr:
      control: -1.6094379124
      treated: {breaks: [6], values: [-1.6094379124, -0.6931471806]}
  7C no effect: {}

methods:  # the first seven are the authors' A to G
  LR: &plain {estimator: logrank, alternative: benefit}
  MW: &modest {<<: *plain, weight: modest, t_star: 12}
  LR by scores: {<<: *plain, strata: [second]}
  MW by scores: {<<: *modest, strata: [second]}
  MW by z: {<<: *modest, strata: [second], combine: z}
  LR by size: {<<: *plain, strata: [second], combine: size}
  MW by size: {<<: *modest, strata: [second], combine: size}
  MW s* 0.5: {<<: *plain, weight: modest, s_star: 0.5}

expect: magirr_jimenez_2022.csv

tables:
  - title: Rejection rate at one-sided 0.025
    rows: [method]
    columns: [case]
    measures: [rejection]
