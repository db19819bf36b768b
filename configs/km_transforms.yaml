name: km_transforms
title: The scale of a Kaplan-Meier interval
aims: >-
  Which of the linear, log, log-log and arcsine intervals covers survival best in small samples,
  early, midway and late in follow-up, and on which side each one misses.
notes: >-
  True survival is 0.84 at time 0.25, 0.5 at time 1 and 0.25 at time 2.
seed: 4
replicates: 4000

scenario:
  arms:
    all: {hazard: {family: exponential, median: 1}}
  censoring: {family: exponential, proportion: 0.25}

grid:
  n: [25, 50, 200]

methods:
  linear: &km {estimator: kaplan_meier, times: [0.25, 1, 2], transform: linear}
  log: {<<: *km, transform: log}
  log-log: {<<: *km, transform: log-log}
  arcsine: {<<: *km, transform: arcsine}

expect:  # all four are right in large samples, and the estimate is all but unbiased in any
  - &midway {method: linear, target: "survival[all](1)", measure: coverage, where: {n: 200}, bradley: stringent}
  - {<<: *midway, method: log}
  - {<<: *midway, method: log-log}
  - {<<: *midway, method: arcsine}
  - {method: linear, target: "survival[all](1)", measure: bias, value: 0}

tables:
  - title: Coverage of the 95% interval
    measures: [coverage]
    <<: &layout {rows: [target, n], columns: [method], targets: all}
  - {title: Misses on each side at n = 25, where: {n: 25}, measures: [miss_low, miss_high], <<: *layout, rows: [target, measure]}
