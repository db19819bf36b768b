name: keogh_2021
title: "Keogh and others (2021): an additive-hazards marginal structural model"
aims: >-
  Whether weighting recovers the survival that would be seen if everybody were always treated, or
  never, when a marker both decides the treatment and responds to it.
seed: 2021
replicates: 1000

scenario:
  generator: keogh_2021.py:cohort
  n: 5000
  truth: keogh_2021.py:truth

methods:
  weighted: keogh_2021.py:marginal_structural_model

expect: keogh_2021.csv

tables:
  - title: Survival to each year, if never or always treated
    rows: [target]
    columns: [measure]
    measures: [bias, empirical_se]
