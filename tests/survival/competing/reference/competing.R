# Writes competing.json. Run from this folder: Rscript competing.R
suppressMessages({
  library(survival)
  library(cmprsk)
  library(prodlim)
  library(riskRegression)
})
set.seed(1999)

# Three arms and three causes, with ties within and between the causes and censoring.
n <- 150
x <- round(rnorm(n), 2)
site <- factor(sample(c("I", "II"), n, TRUE))
arm <- cut(0.5 * x + rnorm(n), qnorm(0:3 / 3), c("a", "b", "c"))
latent <- cbind(
  rexp(n, 0.03 * as.integer(arm)),
  rexp(n, 0.12 * exp(0.4 * x - 0.3 * as.integer(arm))),
  rexp(n, 0.05 * exp(-0.3 * x + 0.4 * (site == "II"))),
  rexp(n, 0.03)
)
time <- ceiling(apply(latent, 1, min))
d <- data.frame(
  time, cause = apply(latent, 1, which.min) - 1, arm, x, site,
  entry = floor(runif(n)^3 * time * 0.9), family = sample(40, n, TRUE), id = 1:n
)
d$state <- factor(d$cause, 0:3)
times <- c(1.5, 2.5, 4, 7, 10)
by_arm <- function(values) matrix(values, nrow = 3, byrow = TRUE)

johansen <- function(fit) {
  at <- summary(fit, times = times)
  lapply(list(risk = at$pstate, se = at$std.err, lower = at$lower, upper = at$upper),
         function(values) by_arm(values[, 2]))
}
curves <- list(
  plain = johansen(survfit(Surv(time, state) ~ arm, d, conf.type = "log-log")),
  entry = johansen(survfit(Surv(entry, time, state) ~ arm, d, id = id, conf.type = "log-log"))
)
aalen <- lapply(timepoints(cuminc(d$time, d$cause, d$arm), times), function(values) values[1:3, ])

gray <- function(rows, rho, stratified) {
  strata <- if (stratified) rows$site else rep(1, nrow(rows))
  test <- cuminc(rows$time, rows$cause, droplevels(rows$arm), strata, rho = rho)$Tests[1, ]
  list(arms = length(unique(rows$arm)), rho = rho, stratified = stratified, test = unname(test))
}
tests <- list()
for (rows in list(d, d[d$arm != "c", ])) for (rho in c(0, 1, -0.5)) for (stratified in c(FALSE, TRUE))
  tests[[length(tests) + 1]] <- gray(rows, rho, stratified)

design <- model.matrix(~ arm + x + site, d)[, -1]
from_crr <- function(fit) {
  steps <- predict(fit, rbind(c(0, 0, 0.8, 1), c(1, 0, 0.8, 1), c(0, 1, 0.8, 1)))
  list(coefficients = unname(fit$coef), covariance = fit$var, log_likelihood = fit$loglik,
       risk = t(steps[findInterval(times, steps[, 1]), -1]))
}
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
from_coxph <- function(formula, rows) {
  fit <- coxph(formula, rows, weights = fgwt, cluster = id, ties = "breslow", control = tight)
  list(coefficients = unname(coef(fit)), covariance = vcov(fit))
}
# survival's weights differ from cmprsk's where a censoring ties with an event, so some are untied.
apart <- transform(d, time = time + (cause == 0) / 2)
weighted <- Surv(fgstart, fgstop, fgstatus) ~ arm + x
models <- list(
  plain = from_crr(crr(d$time, d$cause, design, gtol = 1e-12, maxiter = 100)),
  by_arm = from_crr(crr(d$time, d$cause, design, cengroup = d$arm, gtol = 1e-12, maxiter = 100)),
  entry = from_coxph(weighted, finegray(Surv(entry, time, state) ~ ., d, id = id, etype = "1")),
  strata = from_coxph(
    update(weighted, ~ . + strata(site)),
    finegray(Surv(time, state) ~ arm + x + id + site + strata(site), apart, etype = "1")
  )
)

# The g-formula, from cause-specific Cox models. On tied data, riskRegression's influence on the
# coefficients counts each event time once, and is not survival's dfbeta; so that is stored too.
untied <- transform(d, time = time + id / 1000)
dfbeta <- residuals(
  coxph(Surv(entry, time, cause == 1) ~ x + site + strata(arm), d, ties = "breslow", control = tight),
  "dfbeta"
)
direct <- function(formula, rows, product_limit) {
  fit <- CSC(formula, rows, ties = "breslow", control = tight)
  risks <- lapply(levels(d$arm), function(level) {
    given <- transform(rows, arm = factor(level, levels(d$arm)))
    predict(fit, given, times = times, cause = 1, product.limit = product_limit, iid = TRUE)
  })
  list(risk = t(sapply(risks, function(r) colMeans(r$absRisk))),
       influence = lapply(risks, function(r) apply(r$absRisk.iid, 1:2, mean)))
}
both <- function(formula, product_limit) {
  a <- direct(formula, untied, product_limit)
  list(tied_risk = direct(formula, d, product_limit)$risk, risk = a$risk,
       se = t(sapply(a$influence, function(i) sqrt(colSums(i^2)))),
       first_rows = a$influence[[2]][1:5, ])
}
adjusted <- list(
  product_limit = both(Hist(time, cause) ~ arm + x + site, TRUE),
  exponential = both(Hist(time, cause) ~ arm + x + site, FALSE),
  stratified = both(Hist(time, cause) ~ strata(arm) + x + site, TRUE)
)

jsonlite::write_json(
  list(data = d[c("time", "cause", "arm", "x", "site", "entry", "family")], times = times,
       curves = curves, aalen = aalen, gray = tests, fine_gray = models, adjusted = adjusted,
       dfbeta = unname(dfbeta[1:20, ])),
  "competing.json", digits = 12, dataframe = "columns", auto_unbox = TRUE
)
