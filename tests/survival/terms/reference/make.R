# Writes terms.json, the values that the tests of terms expect: Rscript make.R
library(survival)
library(splines)
library(jsonlite)

set.seed(7)
n <- 80
d <- data.frame(
  trt = rbinom(n, 1, 0.5),
  age = round(runif(n, 40, 80), 1),
  size = round(rlnorm(n, 0, 0.5), 2),
  stage = factor(sample(c("I", "II", "III"), n, TRUE)),
  site = sample(1:3, n, TRUE)
)
failure <- rexp(n, 0.1 * exp(0.002 * (d$age - 60)^2 - 0.5 * d$trt))
censoring <- runif(n, 5, 30)
d$time <- ceiling(2 * pmin(failure, censoring)) / 2
d$event <- as.integer(failure <= censoring)

# The pattern is older than any row, and so is one of the standard population.
at <- list(age = 84, size = 1.5, stage = "II", site = 3)
population <- list(
  age = c(38, 55, 83), size = c(0.5, 1, 2), stage = c("III", "I", "I"), site = c(2, 3, 2)
)
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 100)
cox <- function(right, data = d) {
  formula <- terms(as.formula(paste("Surv(time, event) ~ trt +", right)), "strata", keep.order = TRUE)
  coxph(formula, data, ties = "breslow", control = tight, model = TRUE)
}
at_four <- function(fit, subjects, trt) {
  subjects <- as.data.frame(subjects)
  subjects$trt <- trt
  summary(survfit(fit, subjects), times = 4)
}

# Our spelling, and R's.
models <- c(
  "age + I(age^2)" = "age + I(age^2)",
  "log(age) + sqrt(size)" = "log(age) + sqrt(size)",
  "poly(age, 3)" = "poly(age, 3)",
  "bs(age, df=5)" = "bs(age, df=5)",
  "ns(age, 3) + scale(size)" = "ns(age, 3) + scale(size)",
  "ns(age, knots=c(55, 65), Boundary.knots=c(45, 75))" =
    "ns(age, knots=c(55, 65), Boundary.knots=c(45, 75))",
  "arm*ns(log(size), 2)" = "ns(log(size), 2) + trt:ns(log(size), 2)",
  "age + I(arm*age)" = "age + I(trt*age)",
  "I((age > 60) + (site == 1))" = "I((age > 60) + (site == 1))",
  "I(age > 60 & !(stage == 'I') | size > 2)" = "I(age > 60 & !(stage == 'I') | size > 2)",
  "C(site, Treatment(2)) + stage*log(size)" = "factor(site, c(2, 1, 3)) + stage*log(size)",
  "poly(age, 2) + strata(site, I(size > 1))" = "poly(age, 2) + strata(site, I(size > 1))"
)
answer <- function(right) {
  fit <- cox(right)
  pattern <- at_four(fit, at, 1)
  found <- list(
    coef = unname(coef(fit)), se = sqrt(diag(fit$var)),
    # With strata, survfit gives every stratum's curve, and the pattern's is the last.
    survival = tail(c(pattern$surv), 1), survival_se = tail(c(pattern$std.err), 1)
  )
  if (!grepl("strata", right)) {
    average <- function(subjects) sapply(0:1, function(k) mean(at_four(fit, subjects, k)$surv))
    found$standard <- average(population)
    found$direct <- average(d)
    found$treated <- average(d[d$trt == 1, ])
    weibull <- survreg(formula(fit), d, control = survreg.control(rel.tolerance = 1e-13))
    found$weibull <- sort(unname(-coef(weibull)[-1] / weibull$scale))
  }
  found
}

weights <- fitted(glm(trt ~ ns(age, 3), binomial, d, control = list(epsilon = 1e-14)))
weighted <- survfit(Surv(time, event) ~ trt, d, weights = ifelse(d$trt == 1, 1 / weights, 1 / (1 - weights)))

# Three censored rows make a level of their own, which is the last or the reference.
d$centre <- ifelse(seq_len(n) %in% which(d$event == 0)[1:3], 9, d$site)
no_events <- lapply(c(last = "factor(centre)", first = "factor(-centre)"), function(right) {
  fit <- suppressWarnings(coxph(as.formula(paste("Surv(time, event) ~ trt +", right)), d))
  without <- suppressWarnings(update(fit, . ~ . - trt))
  list(coef = coef(fit)[[1]], se = sqrt(fit$var[1, 1]), lr = 2 * (fit$loglik[2] - without$loglik[2]))
})

write_json(
  list(
    data = as.list(d), at = at, population = population,
    models = suppressWarnings(lapply(models, answer)),
    at_means = summary(survfit(suppressWarnings(cox("ns(age, 3) + log(size)"))), times = 4)$surv,
    ipw = summary(weighted, times = 4)$surv,
    logrank = survdiff(Surv(time, event) ~ trt + strata(age > 60), d)$chisq,
    no_events = no_events
  ),
  "terms.json",
  digits = NA, auto_unbox = TRUE
)
