# Every built-in estimator, and each of its options in at least one method.
name: every_estimator
seed: 1972
replicates: 4
common_random_numbers: true

scenario:
  n: 150
  arms:
    control: {hazard: {family: weibull, rate: 0.06, shape: 1.2}}
    treated: {hazard_ratio: 0.7}
  covariates:
    x: {family: normal, log_hr: 0.3}
    z: {family: bernoulli, p: 0.5, log_hr: 0.2}
    s: {family: categorical, levels: [I, II, III]}
  censoring: {family: exponential, rate: 0.03}

cases:
  two arms: {}
  three arms, tied: {arms.high: {hazard_ratio: 0.5}, rounding: 0.25}

methods:
  band: {estimator: band, covariates: [x, s], draws: 100}
  band published: {estimator: band, covariates: ["x*z"], draws: 100, stop: last_event, multiplicity: bonferroni}
  band weighted:
    {estimator: band, covariates: [x], draws: 100, weight: survival, powers: [0.5, 1], start: 1, stop: 8,
     multiplier: normal, average: population, over: treated, pairs: all}
  band pattern:
    {estimator: band, covariates: [x, s], draws: 100, at_risk: 15, average: pattern, at: {x: 1, s: II},
     stratified: false, piecewise: {x: [4]}}
  cox: {estimator: cox, covariates: [x, z, s]}
  cox interaction:
    {estimator: cox, covariates: ["arm*x", "z:s"], robust: true, contrasts: {sum: {x: 2}}}
  cox strata: {estimator: cox, covariates: [x], strata: [z, s], ties: breslow, test: score}
  cox profile: {estimator: cox, covariates: [x, z], test: lr, interval: profile, alternative: benefit, alpha: 0.025}
  cox exact: {estimator: cox, ties: exact, exposure: ever}
  cox varying: {estimator: cox, covariates: [x, z], time_varying: {arm: [5], x: log, z: time}}
  cox landmark: {estimator: cox, covariates: [x, z], landmark: 2}
  backward:
    {estimator: cox_backward, covariates: [x, s, "x:s"], keep: [x], stay: 0.2, change: 0.1, strata: [z],
     test: lr, ties: breslow}
  predicted: {estimator: cox_survival, covariates: [x, z, s], at: {x: 0.5, z: 1, s: III}, times: [4]}
  predicted curve:
    {estimator: cox_survival, covariates: [x], strata: [arm], baseline: product-limit, transform: log, ties: breslow}
  exponential: {estimator: exponential, covariates: [x, z], test: score, interval: profile, alternative: harm}
  weibull: {estimator: weibull, covariates: [x, z], test: lr, interval: wald, alternative: two-sided}
  ipw: {estimator: ipw_km, covariates: [x, s], times: [4], transform: log, alternative: benefit}
  ipw curve: {estimator: ipw_km, covariates: [x], over: treated, pairs: all}
  km: {estimator: kaplan_meier, times: [3, 6], transform: linear}
  km curve: kaplan_meier
  km band: {estimator: kaplan_meier, band: hall_wellner, start: 1, stop: 9}
  difference: {estimator: km_difference, times: [5], alternative: benefit}
  quantile: {estimator: km_quantile, survival: [0.75, 0.5], flat: first, transform: log}
  quartile: {estimator: km_quantile, fraction_failed: [0.25]}
  quantile difference: {estimator: km_quantile_bootstrap, survival: [0.6], draws: 100, flat: midpoint, bundle: 5}
  quartile difference: {estimator: km_quantile_bootstrap, fraction_failed: [0.25], draws: 100}
  life table: {estimator: life_table, times: [2, 4, 8], transform: linear}
  logrank: {estimator: logrank, strata: [s], pairs: all, adjust: bonferroni}
  fleming: {estimator: logrank, weight: fleming_harrington, rho: 0, gamma: 1, alternative: benefit}
  modest: {estimator: logrank, weight: modest, t_star: 4}
  maxcombo: {estimator: maxcombo, weights: [[0, 0], [0, 1]], strata: [z], alternative: benefit}
  cumulative: {estimator: nelson_aalen, times: [5], transform: linear}
  cumulative curve: nelson_aalen
  pointwise: {estimator: pointwise_ci, times: [5], any_time: true, start: 1, at_risk: 12, transform: arcsine}
  mean covariate:
    {estimator: pointwise_ci, covariates: [x, "x:z"], times: [5], method: mean_covariate,
     baseline: product_limit, alternative: harm}
  standardised:
    {estimator: pointwise_ci, covariates: [x, z], times: [5], stratified: false, average: pattern,
     at: {x: [-1, 1], z: [0, 1]}, pairs: all}
  over treated:
    {estimator: pointwise_ci, covariates: [x], over: treated, piecewise: {x: 3}, any_time: true, stop: 7}
  schoenfeld: {estimator: proportional_hazards, covariates: [x, s], strata: [z], scale: rank, ties: breslow}
  supremum: {estimator: proportional_hazards, covariates: [x], test: supremum, draws: 100}
  rmst: {estimator: rmst, horizon: 10, cap: true, alternative: benefit}
  own: {estimator: "own.py:event_share", truth: 0.75, null_value: 0.7, on_warning: keep}
