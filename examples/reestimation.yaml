name: reestimation
title: Choosing the number of events again at an interim look
aims: >
  A trial planned for 200 events may go on to 350 if it looks promising at 100. What power does that
  add, at what cost in events and time, and does the test keep its level?
seed: 1999
replicates: 4000

scenario:
  n: 450
  arms:
    control: {hazard: {family: exponential, median: 12}}
    treated: {hazard_ratio: 0.7}
  accrual: {rate: 25}
  looks: [{events: 100}, {events: 200}]

grid: {arms.treated.hazard_ratio: [1, 0.7]}

methods:
  fixed: {estimator: logrank, alternative: benefit, alpha: 0.025}
  adaptive: {estimator: "reestimation.py:reestimate", most_events: 350, alpha: 0.025}

expect:
  - {method: adaptive, measure: rejection, where: {arms.treated.hazard_ratio: 1}, value: 0.025}

tables:
  - measures: [rejection, mean]
    targets: all
