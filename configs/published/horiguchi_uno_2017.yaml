name: horiguchi_uno_2017
title: "Horiguchi and Uno (2017): non-inferiority by restricted mean survival time"
aims: >-
  The power to show that a treatment costs less than 18 of the first 900 days, when the arms are
  alike and events are rare. The design is that of Uno and others, Ann Intern Med 2015, 163:127.
notes: >-
  Time is in days. The published values are read from the vignette of the R package SSRMST,
  cran/SSRMST (2,000 replicates). Its 91 events in each arm are taken as 181 to 183 in all.
source: SSRMST, vignette
seed: 2017
replicates: 10000
alpha: 0.025

scenario:
  n: 2100
  arms:
    control: {hazard: {family: weibull, scale: 8573, shape: 1.05}}
    treated: {hazard_ratio: 1}
  accrual: {duration: 70}
  cutoff: {time: 908}

cases:
  margin 18: {methods.separate.null_value: -18, methods.pooled.null_value: -18}
  margin 0: {}

methods:
  separate: {estimator: rmst, horizon: 900, alternative: benefit}
  pooled: {estimator: "pooled_rmst.py:pooled_rmst", horizon: 900, alternative: benefit}

expect:
  - {method: separate, measure: rejection, where: {case: margin 18}, value: 0.801, replicates: 2000}
  - {method: pooled, measure: rejection, where: {case: margin 18}, value: 0.801, replicates: 2000}
  - {method: separate, measure: rejection, where: {case: margin 0}, value: 0.028, replicates: 2000}
  - {method: pooled, measure: rejection, where: {case: margin 0}, value: 0.028, replicates: 2000}
  - {measure: events, where: {case: margin 18}, min: 181, max: 183}

tables:
  - title: Rejection rate at one-sided 0.025, by the variance used
    rows: [case]
    columns: [method]
    measures: [rejection]
