name: band_models
title: The corrected band under other designs and models
aims: >-
  Whether the corrected band and pointwise interval hold their level with three arms, delayed entry,
  an unstratified model, a population average, a fixed end of the window and many covariates; and
  what a wrong Cox model costs.
notes: >-
  A case changes what it names from n = 100, a hazard ratio of 2, covariate coefficients 0.5 and 30%
  censoring. Three arms have 50 subjects each, and their two bands should hold at once: see the
  family-wise coverage. Three cases have a wrong model and n = 200, where bias shows more.
  In the first the hazard has a frailty, and in the second the coefficient of x falls from 1 to 0 at
  time 3. In the third the treated have an x higher by 0.5, and the model knows only the sign of x.
  The cases after those were added on seeing the first results, and reuse their samples.
seed: 63
replicates: 2000

scenario:
  n: 100
  allocation: random
  arms:
    control: {hazard: {family: exponential, rate: 0.1}}
    treated: {hazard_ratio: 2}
  covariates:
    x: {family: normal, log_hr: 0.5}
    z: {family: bernoulli, p: {control: 0.40, treated: 0.65}, log_hr: 0.5}
  censoring: {family: exponential, proportion: 0.3}

cases:
  three arms:
    n: 150
    arms.third: {hazard_ratio: 1}
    covariates.z.p: {control: 0.40, treated: 0.65, third: 0.5}
  delayed entry: &late {entry: {family: exponential, median: 1}}
  unstratified: &pooled
    methods.uncorrected.stratified: false
    methods.corrected.stratified: false
    methods.standardised.stratified: false
    methods.pointwise.stratified: false
    methods.pointwise corrected.stratified: false
  population:
    methods.uncorrected.average: population
    methods.corrected.average: population
    methods.standardised.average: population
    methods.pointwise.average: population
    methods.pointwise corrected.average: population
  stop at 8:
    methods.uncorrected.stop: 8
    methods.corrected.stop: 8
    methods.standardised.stop: 8
    methods.uncorrected.weight: unweighted
    methods.corrected.weight: unweighted
  ten covariates:
    covariates.w1: &noise {family: normal, log_hr: 0.25}
    covariates.w2: *noise
    covariates.w3: *noise
    covariates.w4: *noise
    covariates.w5: *noise
    covariates.w6: *noise
    covariates.w7: *noise
    covariates.w8: *noise
    methods.uncorrected.covariates: &ten [x, z, w1, w2, w3, w4, w5, w6, w7, w8]
    methods.corrected.covariates: *ten
    methods.standardised.covariates: *ten
    methods.pointwise.covariates: *ten
    methods.pointwise corrected.covariates: *ten
  frailty: {n: 200, frailty: {family: gamma, variance: 0.5}}
  waning covariate: {n: 200, covariates.x.log_hr: {breaks: [3], values: [1, 0]}}
  coarse confounder:
    n: 200
    covariates.x.mean: {control: 0, treated: 0.5}
    methods.uncorrected.covariates: &coarse ["I(x > 0)", z]
    methods.corrected.covariates: *coarse
    methods.standardised.covariates: *coarse
    methods.pointwise.covariates: *coarse
    methods.pointwise corrected.covariates: *coarse
  unstratified, linear: {<<: *pooled, methods.standardised.transform: linear}
  unstratified, 5 events: {<<: *pooled, methods.standardised.min_events: 5}
  delayed entry, 5 events: {<<: *late, methods.standardised.min_events: 5}

methods:
  uncorrected: &band {estimator: band, covariates: [x, z], draws: 1000}
  corrected: {<<: *band, correction: leverage}
  standardised: {<<: *band, correction: leverage, weight: standardised}
  pointwise: &point {estimator: pointwise_ci, covariates: [x, z], times: [5]}
  pointwise corrected: {<<: *point, correction: leverage}

expect:
  - {method: corrected, measure: familywise_coverage, where: {case: three arms}, min: 0.945, max: 0.96}
  - {method: standardised, measure: familywise_coverage, where: {case: three arms}, min: 0.94}
  - method: corrected
    measure: coverage
    where: {case: [delayed entry, unstratified, population, stop at 8, ten covariates]}
    min: 0.945
    max: 0.96
  - method: standardised
    measure: coverage
    where: {case: [population, stop at 8, ten covariates, "delayed entry, 5 events"]}
    min: 0.94
  - method: standardised
    measure: coverage
    where: {case: [delayed entry, unstratified]}
    min: 0.94
    disagreement: it falls short when its window starts at the first events; min_events helps

tables:
  - {title: Coverage, measures: [coverage], <<: &layout {rows: [case], columns: [method], digits: 3}}
  - {title: Rejection, measures: [rejection], <<: *layout}
  - {title: Mean width, measures: [width], <<: *layout}
  - {title: Coverage of both bands at once, where: {case: three arms}, measures: [familywise_coverage], <<: *layout}
