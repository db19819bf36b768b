# Put your own estimator in:
#   simstudy check stress_battery --estimator mine.py:mine --set covariates=[x,z]
name: stress_battery
title: A stress battery for any comparison of two arms
aims: >-
  Whether an estimator keeps its size and its coverage, and gives an answer, in small samples and
  under heavy censoring, ties, unequal arms, confounding and crossing hazards.
notes: >-
  Every case has the prognostic covariates x and z, and the control arm's median is about 10. A case
  with "null" in its name has no effect of the arm; in the others the hazard ratio is 0.6, or
  crosses from 1.6 to 0.5 at time 5. Coverage is blank where the estimand has no true value.
seed: 8
replicates: 2000

scenario:
  n: 200
  arms:
    control: {hazard: {family: weibull, shape: 1.2, median: 12}}
    treated: {hazard_ratio: 1}
  covariates:
    x: {family: normal, log_hr: 0.4}
    z: {family: bernoulli, p: 0.5, log_hr: 0.4}
  censoring: {family: exponential, proportion: 0.25}

cases:
  plain, null:
  plain: &effect {arms.treated.hazard_ratio: 0.6}
  small n, null: &small {n: 40}
  small n: {<<: [*small, *effect]}
  heavy censoring, null: &heavy {censoring: {family: exponential, proportion: 0.75}}
  heavy censoring: {<<: [*heavy, *effect]}
  unequal censoring, null: &uneven {censoring.proportion: {control: 0.15, treated: 0.5}}
  unequal censoring: {<<: [*uneven, *effect]}
  ties, null: &ties {rounding: 1}
  ties: {<<: [*ties, *effect]}
  unequal arms, null: &unequal {arms.treated.share: 0.15}
  unequal arms: {<<: [*unequal, *effect]}
  confounding, null: &confounded {allocation: {propensity: {x: 0.8, z: 0.8}}}
  confounding: {<<: [*confounded, *effect]}
  crossing hazards: {arms.treated.hazard_ratio: {breaks: [5], values: [1.6, 0.5]}}

methods:
  candidate: {estimator: cox, covariates: [x, z]}

expect:  # Bradley's liberal limits: an error rate within half of its nominal value
  - method: candidate
    measure: rejection
    where:
      case:
        - plain, null
        - small n, null
        - heavy censoring, null
        - unequal censoring, null
        - ties, null
        - unequal arms, null
        - confounding, null
    bradley: liberal
    optional: true
  - {method: candidate, measure: coverage, bradley: liberal, optional: true}
  - {method: candidate, measure: failure, max: 0.05}

tables:
  - title: The candidate's main target
    rows: [case]
    columns: [measure]
    measures: [rejection, coverage, bias, relative_se_error, failure]
