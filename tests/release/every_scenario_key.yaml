# Every key of a scenario, each in at least one case, under methods that ask for every true value.
name: every_scenario_key
seed: 1958
replicates: 4

scenario:
  n: 80
  arms:
    control: {hazard: {family: exponential, median: 8}}
    treated: {hazard_ratio: 0.7}
  covariates:
    x: {family: normal, mean: 0.5, sd: 1.5, log_hr: 0.3}
  censoring: {family: exponential, proportion: 0.25}

cases:
  plain: {}
  weibull: {arms.control.hazard: {family: weibull, shape: 1.5, scale: 9}}
  gompertz: {arms.control.hazard: {family: gompertz, rate: 0.05, shape: 0.1}}
  lognormal: {arms.control.hazard: {family: lognormal, meanlog: 2, sdlog: 0.8}}
  loglogistic: {arms.control.hazard: {family: loglogistic, shape: 2, median: 7}}
  gamma: {arms.control.hazard: {family: gamma, shape: 2, rate: 0.25}}
  uniform: {arms.control.hazard: {family: uniform, min: 1, max: 20}}
  piecewise:
    arms.control.hazard: {family: piecewise, breaks: [3], rates: [0.05, 0.12]}
    arms.treated: {share: 0.6, hazard: {family: piecewise, breaks: [4], medians: [12, 9]}}
  mixture:
    arms.control.hazard:
      family: mixture
      weights: [0.3, 0.7]
      components: [{family: weibull, rate: 0.1, shape: 2}, {family: exponential, rate: 0.06}]
  custom:
    arms.control.hazard:
      {family: custom, function: "own.py:rising", returns: cumulative_hazard, options: {slope: 0.01}}
  cure: {arms.control.hazard.cure: 0.2, censoring: null, follow_up: 25}
  delayed effect: {arms.treated: {log_hr: {breaks: [3], values: [0, -0.5]}}}
  gamma frailty: {frailty: {family: gamma, variance: 0.5}}
  lognormal frailty: {frailty: {family: lognormal, sdlog: 0.6}}
  waiting: {arms.treated.start: {family: exponential, median: 2}, censoring: {family: exponential, rate: 0.03}}
  random: {allocation: random}
  blocks: {allocation: {blocks: 4}}
  propensity: {allocation: {propensity: {x: 0.6}}}
  intercept: {allocation: {propensity: {x: 0.6}, intercept: -0.5}}
  covariates:
    covariates.b: {family: bernoulli, p: {control: 0.4, treated: 0.6}}
    covariates.s: {family: categorical, levels: [I, II, III], p: [0.5, 0.3, 0.2], log_hr: [0, 0.2, 0.5]}
    covariates.u: {family: uniform, min: -1, max: 2}
  correlated:
    covariates.w: {family: lognormal, meanlog: 0.1, sdlog: 0.4}
    correlation: {x: {w: 0.5}}
  resampled:
    covariates.x: {family: resampled, file: cohort.csv, column: score, log_hr: 0.3}
    covariates.site: {family: resampled, file: cohort.csv, levels: [north, south]}
  effect by arm:
    covariates.x.log_hr: {control: 0.3, treated: {breaks: [4], values: [0.3, 0]}}
  weibull dropout: {censoring: {family: weibull, shape: 2, median: 20, log_hr: {x: 0.2}}}
  uniform dropout: {censoring: {family: uniform, min: 2, proportion: {control: 0.2, treated: 0.35}}}
  cut by time: {accrual: {duration: 6}, cutoff: {time: 30}}
  cut by events:
    accrual: {duration: 12, breaks: [3], rates: [1, 4]}
    cutoff: {events: 50}
    censoring: {family: exponential, rate: 0.01}
  entry: {entry: {family: uniform, max: 2}, censoring: {family: uniform, max: 50}}
  rounding: {rounding: 0.5}

methods:
  cox: {estimator: cox, covariates: [x]}
  logrank: logrank
  km: {estimator: kaplan_meier, times: [5]}
  median: km_quantile
  rmst: {estimator: rmst, horizon: 8, cap: true}
  adjusted: {estimator: pointwise_ci, covariates: [x], times: [5], average: population}
  band: {estimator: band, covariates: [x], draws: 100, at_risk: 5}
  share: {estimator: "own.py:event_share", estimand: event_share}
