name: ozenne_2020
title: "Ozenne and others (2020): doubly robust risk differences with competing risks"
aims: >-
  Bias, spread and coverage of four estimators of a difference in risk at time 8, which is truly 0,
  when all the working models are right and when one of them is wrong.
notes: >-
  A wrong working model lacks the squares that the true one has, and omits z1, z6 and z12. The
  published values are computed from the 5,000 replicates in the authors' repository,
  bozenne/Article-riskRegression-ate, and not read from the printed article. The authors drop
  estimates outside -1 to 1; we keep them.
source: Ozenne, Scheike, Staerk and Gerds (2020), from bozenne/Article-riskRegression-ate
seed: 2020
replicates: 1000

scenario:  # every coefficient is ln 2 or -ln 2
  n: 500
  arms:
    control: {hazard: &hazard {family: weibull, rate: 0.01, shape: 2}}
    treated: {hazard_ratio: 1}
  covariates:
    z1: {family: normal, log_hr: &up 0.6931471806}
    z2: {family: normal}
    z3: {family: normal, log_hr: *up}
    z4: {family: normal}
    z5: {family: normal}
    z6: {family: normal, log_hr: *up}
    z7: {family: bernoulli, p: 0.5, log_hr: *up}
    z8: {family: bernoulli, p: 0.5}
    z9: {family: bernoulli, p: 0.5, log_hr: *up}
    z10: {family: bernoulli, p: 0.5}
    z11: {family: bernoulli, p: 0.5}
    z12: {family: bernoulli, p: 0.5, log_hr: *up}
  allocation:
    intercept: 0
    propensity: {z1: *up, z2: &down -0.6931471806, z6: *up, z7: *up, z8: *down, z12: *up}
  competing:
    other:
      hazard: *hazard
      log_hr: {z1: *down, z5: *up, z6: *up, z7: *down, z11: *up, z12: *up}
  censoring:
    family: weibull
    shape: 2
    rate: 0.02
    log_hr: {z1: *down, z4: *up, z6: *down, z7: *down, z10: *up, z12: *down}

cases:
  all right: {}
  outcome wrong:
    covariates.squares: {family: derived, term: "I(z1^2 - z3^2 - z6^2)", log_hr: *up}
    methods.g-formula.covariates: &fewer [z2, z3, z4, z5, z7, z8, z9, z10, z11]
    methods.AIPTW.covariates: *fewer
    methods.AIPTW known.covariates: *fewer
  treatment wrong:
    covariates.squares: {family: derived, term: "I(z1^2 - z2^2 - z6^2)"}
    allocation.propensity.squares: *up
    methods.IPTW.treatment_model: *fewer
    methods.AIPTW.treatment_model: *fewer
    methods.AIPTW known.treatment_model: *fewer
  censoring wrong:
    covariates.squares: {family: derived, term: "I(z1^2 - z4^2 - z6^2)"}
    censoring.log_hr.squares: *up
    methods.IPTW.censoring_model: *fewer
    methods.AIPTW.censoring_model: *fewer
    methods.AIPTW known.censoring_model: *fewer

methods:
  naive: {estimator: cumulative_incidence, times: [8], truth: 0}
  g-formula:
    estimator: adjusted_risk
    method: gformula
    times: [8]
    beyond: carry
    covariates: &all [z1, z2, z3, z4, z5, z6, z7, z8, z9, z10, z11, z12]
  IPTW: &weighted
    estimator: adjusted_risk
    method: iptw
    times: [8]
    beyond: carry
    treatment_model: *all
    censoring_model: *all
    product_limit: false
  AIPTW: &augmented {<<: *weighted, method: aiptw, covariates: *all}
  AIPTW known: {<<: *augmented, known_models: true}

# The published empirical SEs of AIPTW, 0.0794 with all right and 0.0880 with the outcome wrong, are
# not here. A few extreme weights decide ours, so a check of them is inconclusive.
expect:
  - {file: ozenne_2020.csv}
  - &apart
    method: g-formula
    where: {case: all right}
    measure: empirical_se
    value: 0.0316
    replicates: 4975
    disagreement: >-
      Written after the run. Our models of the two causes have the same terms. If that of the
      competing cause leaves out the arm, and always keeps all twelve covariates, 400 samples give
      an empirical SE of 0.032 with all right; with the outcome wrong, a mean of 0.134 (MCSE 0.002)
      and an empirical SE of 0.048. So theirs may be that model. We have not confirmed it in their
      code, and have no figure for the coverage under it.
  - {<<: *apart, where: &wrong {case: outcome wrong}, measure: mean, value: 0.1371, replicates: 5000}
  - {<<: *apart, where: *wrong, measure: empirical_se, value: 0.0464, replicates: 5000}
  - {<<: *apart, where: *wrong, measure: coverage, value: 0.1562, replicates: 5000}

tables:
  - title: The difference in risk at time 8
    rows: [case, method]
    columns: [measure]
    measures: [mean, empirical_se, model_se, coverage]
