title: A folder of format version 1
notes: Small samples, so that some replicates fail.
seed: 1
replicates: 12
scenario:
  n: 12
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 0.5}
  censoring: {family: exponential, proportion: 0.5}
cases:
  small: {}
  larger: {n: 40}
grid:
  arms.treated.hazard_ratio: [0.5]
methods:
  cox: {estimator: cox}
  exponential: {estimator: exponential}
  band: {estimator: band, draws: 200, stop: last_event}
compare: [[cox, exponential]]
expect:
  - {method: cox, measure: coverage, value: nominal}
  - {method: band, measure: rejection, where: {case: larger}, value: 0.30, replicates: 100}
tables:
  - {title: Coverage, rows: [case], measures: [coverage]}
