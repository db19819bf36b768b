name: quantile_bootstrap
title: The bootstrap interval for a difference in quantile survival time, in small samples
aims: >-
  Whether Heinzl and Mittlboeck's percentile interval covers the true difference in the times at
  which survival falls to 0.75, 0.5 and 0.25, and how often there is no estimate at all.
notes: >-
  Coverage is among the replicates in which both Kaplan-Meier curves fall far enough. An interval
  may be infinite, and then covers on that side.
seed: 3
replicates: 2000

scenario:
  arms:
    control: {hazard: {family: exponential, median: 10}}
    treated: {hazard_ratio: 0.7}
  censoring: {family: exponential, proportion: 0.2}

grid:
  censoring.proportion: [0.2, 0.5]
  n: [20, 40, 100, 200]

methods:
  bootstrap: {estimator: km_quantile_bootstrap, survival: [0.75, 0.5, 0.25], draws: 1000}

expect:  # the percentile interval is consistent where follow-up goes well past the quantile
  - {method: bootstrap, target: difference(S=0.5), measure: coverage, where: {n: 200, censoring.proportion: 0.2}, bradley: liberal}
  - {method: bootstrap, target: difference(S=0.75), measure: coverage, where: {n: 200}, bradley: liberal}

tables:
  - {title: Coverage of the 95% interval, measures: [coverage], <<: &layout {columns: [target], targets: all}}
  - {title: Share of replicates with no estimate, measures: [failure], <<: *layout}
