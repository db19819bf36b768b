# Writes adjusted.json. Run from this folder: Rscript adjusted.R
library(survival)
set.seed(2007)

draw <- function(n, arms, digits) {
  x <- round(rnorm(n), 2)
  stage <- factor(sample(c("I", "II", "III"), n, TRUE))
  arm <- cut(0.6 * x + rnorm(n), qnorm(0:length(arms) / length(arms)), arms)
  rate <- 0.1 * exp(0.7 * x + 0.4 * as.integer(stage) - 0.3 * as.integer(arm))
  fails <- rexp(n, rate)
  leaves <- rexp(n, 0.05)
  time <- ceiling(pmin(fails, leaves) * 10^digits) / 10^digits
  entry <- floor(runif(n)^3 * time * 0.9)
  data.frame(time, event = as.integer(fails < leaves), arm, x, stage, entry)
}
d <- draw(90, c("a", "b", "c"), 0)
others <- draw(7, c("a", "b"), 0)[c("x", "stage")]
pattern <- data.frame(x = 0.8, stage = factor("II", levels(d$stage)))
times <- c(1, 2.5, 4, 7, 11)
tight <- coxph.control(eps = 1e-14, toler.chol = 1e-15, iter.max = 100)

# x changes its effect at 3 and at 6.
periods <- function(rows) {
  rows <- survSplit(Surv(entry, time, event) ~ ., rows, cut = c(3, 6), episode = "period")
  transform(rows, x1 = x * (period == 1), x2 = x * (period == 2), x3 = x * (period == 3))
}
models <- list(
  stratified = list(Surv(time, event) ~ x + stage + strata(arm), d),
  unstratified = list(Surv(time, event) ~ arm + x + stage, d),
  interaction = list(Surv(time, event) ~ arm * x + stage, d),
  entry = list(Surv(entry, time, event) ~ x + stage + strata(arm), d),
  piecewise = list(Surv(entry, time, event) ~ x1 + x2 + x3 + stage + strata(arm), periods(d))
)
fit_model <- function(name, control = tight, ...) {
  coxph(models[[name]][[1]], models[[name]][[2]], ties = "breslow", control = control,
        model = TRUE, ...)
}

# The mean over people of survfit's `surv` or `std.err`: arms x times.
averaged <- function(fit, people, what = "surv", ...) t(sapply(levels(d$arm), function(arm) {
  people <- data.frame(people[c("x", "stage")], arm = factor(arm, levels(d$arm)))
  curves <- if ("x1" %in% names(coef(fit))) {
    paths <- periods(cbind(people, entry = 0, time = 1000, event = 0, id = seq_len(nrow(people))))
    survfit(fit, paths, id = id, ...)
  } else {
    survfit(fit, people, ...)
  }
  rowMeans(matrix(summary(curves, times = times, extend = TRUE)[[what]], length(times)))
}))

# The delta method: survfit's variance at known coefficients, plus that of the coefficients
# through a numerical gradient. With fixed covariates, the first part is one error that all
# subjects share, so that their standard errors average.
delta_se <- function(name, people) {
  fit <- known <- fit_model(name)
  known$var[] <- 0
  moved <- function(step) {
    averaged(fit_model(name, coxph.control(iter.max = 0), init = coef(fit) + step), people)
  }
  gradient <- apply(diag(1e-5, length(coef(fit))), 1, function(h) (moved(h) - moved(-h)) / 2e-5)
  sqrt(averaged(known, people, "std.err")^2 + rowSums(gradient %*% fit$var * gradient))
}

# Along a changing covariate path, survfit's own std.err (survival 3.5) takes the gradient as if
# the current covariates had held from the start, so the delta method stands in for it.
cox <- sapply(names(models), simplify = FALSE, function(name) {
  fit <- fit_model(name)
  changing <- name == "piecewise"
  list(
    sample = averaged(fit, d),
    sample_se = if (changing) NA else delta_se(name, d),
    over_b = averaged(fit, d[d$arm == "b", ]),
    others = averaged(fit, others),
    pattern = averaged(fit, pattern),
    pattern_se = if (changing) delta_se(name, pattern) else averaged(fit, pattern, "std.err")
  )
})
product_limit <- sapply(c("stratified", "unstratified"), simplify = FALSE, function(name) {
  averaged(fit_model(name), d, stype = 1)
})

# The multinomial model is fitted as a Poisson one. The variance is the sum of the squared
# derivatives with respect to each subject's case weight.
long <- merge(cbind(d, id = factor(seq_len(nrow(d)))), data.frame(choice = levels(d$arm)))
z <- model.matrix(~ x + stage, long)
columns <- cbind(model.matrix(~ id - 1, long), z * (long$choice == "b"), z * (long$choice == "c"))
weighted <- function(case, over) {
  fit <- glm.fit(columns, long$arm == long$choice, case[long$id], family = poisson(),
                 control = list(epsilon = 1e-14, maxit = 100))
  p <- matrix(fit$fitted.values, nrow(d))
  w <- case / p[cbind(seq_len(nrow(d)), as.integer(d$arm))] * if (over) p[, over] else 1
  summary(survfit(Surv(time, event) ~ arm, d, weights = w), times = times, extend = TRUE)$surv
}
ipw <- lapply(c(everyone = 0, over_b = 2), function(over) {
  slopes <- sapply(seq_len(nrow(d)), function(i) {
    step <- 1e-4 * (seq_len(nrow(d)) == i)
    (weighted(1 + step, over) - weighted(1 - step, over)) / 2e-4
  })
  shaped <- function(values) matrix(values, 3, byrow = TRUE)
  list(
    survival = shaped(weighted(rep(1, nrow(d)), over)),
    se = shaped(sqrt(rowSums(slopes^2))),
    se_c_minus_b = sqrt(rowSums((slopes[11:15, ] - slopes[6:10, ])^2))
  )
})

# riskRegression's variance is a sandwich that includes the sampling of covariates.
large <- draw(1000, c("a", "b"), 3)[c("time", "event", "arm", "x", "stage")]
fit <- coxph(Surv(time, event) ~ x + stage + strata(arm), large, ties = "breslow",
             control = tight, x = TRUE, y = TRUE)
effect <- riskRegression::ate(fit, treatment = "arm", data = large, times = times, verbose = FALSE,
                              product.limit = FALSE)
risks <- effect$meanRisk[order(effect$meanRisk$treatment, effect$meanRisk$time), ]
ate <- list(
  data = large,
  survival = matrix(1 - risks$estimate, 2, byrow = TRUE),
  se = matrix(risks$se, 2, byrow = TRUE),
  difference_se = effect$diffRisk$se
)

jsonlite::write_json(
  list(data = d, others = others, times = times, cox = cox, product_limit = product_limit,
       ipw = ipw, ate = ate),
  "adjusted.json", digits = NA, dataframe = "columns"
)
