name: magirr_2024_rmst
title: "Magirr, Wang, Deng, Morris and Baillie (2024): restricted mean survival time against the log-rank test"
aims: >-
  How much power the test of a difference in restricted mean survival time (RMST) loses to the Cox
  score test under proportional hazards, by the event rate and the length of recruitment.
notes: >-
  A case is named for the treated arm's survival at time 3, and has 1,000, 250 or 150 subjects in
  each arm. The published values are read from the authors' repository,
  dominicmagirr/efficiency_of_rmst_paper (10,000 replicates), and not from the printed article.
source: Magirr and others (2024), from dominicmagirr/efficiency_of_rmst_paper
seed: 2024
replicates: 10000
alpha: 0.025

scenario:
  arms:
    control: {hazard: {family: exponential}}
    treated: {hazard: {family: exponential}}
  accrual: {duration: 0.5}
  cutoff: {time: 3}

cases:  # the treated hazard is -ln(survival) / 3, and the control's is 1.5 times that
  survival 0.9:
    n: 2000
    arms.control.hazard.rate: 0.0526802578
    arms.treated.hazard.rate: 0.0351201719
  survival 0.6:
    n: 500
    arms.control.hazard.rate: 0.2554128119
    arms.treated.hazard.rate: 0.1702752079
  survival 0.2:
    n: 300
    arms.control.hazard.rate: 0.8047189562
    arms.treated.hazard.rate: 0.5364793041

grid:
  accrual.duration: [0.0001, 0.5, 1.5, 2.5]

methods:
  RMST: {estimator: rmst, horizon: 3, cap: true, alternative: benefit}
  Cox score: {estimator: cox, test: score, alternative: benefit}

expect: magirr_2024_rmst.csv

tables:
  - title: Power at one-sided 0.025
    rows: [case, accrual.duration]
    columns: [method]
    measures: [rejection]
