seed: 3
replicates: 40
scenario:
  n: 40
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 0.5}
  censoring: {family: exponential, rate: 0.03}
methods:
  own: {estimator: "own.py:events", scale: 2, truth: 1.4}
  plain: {estimator: exponential}
  margin: {estimator: exponential, null_value: 0.3}
  ratio: {estimator: "own.py:ratio", truth: 0.5}
