# Writes models.json, two data sets and R's fits to them: Rscript models.R
library(survival)
library(splines)
library(nnet)
library(jsonlite)

# Three arms, confounding, an interaction, a competing cause, and censoring that depends on x.
set.seed(1)
n <- 360
d <- data.frame(x = round(rnorm(n), 2), stage = sample(c("I", "II", "III"), n, TRUE))
d$arm <- apply(cbind(1, exp(0.8 * d$x), exp(-0.5 * d$x)), 1, function(p) sample(letters[1:3], 1, prob = p))
relapse <- rweibull(n, 1.4, 9 * exp(-0.4 * d$x - 0.3 * (d$stage == "III") + 0.3 * (d$arm == "b")))
death <- rweibull(n, 0.9, 25 * exp(0.3 * d$x))
dropout <- 2 + rexp(n, 0.1 * exp(0.6 * d$x))
d$time <- signif(pmin(relapse, death, dropout, 12), 8)
d$event <- ifelse(pmin(relapse, death) > pmin(dropout, 12), 0, ifelse(relapse < death, 1, 2))

weibull <- function(cause) {
  fit <- survreg(Surv(time, event == cause) ~ arm * x + stage, d, control = list(rel.tolerance = 1e-12))
  list(shape = 1 / fit$scale, scale = exp(coef(fit)[[1]]), log_hr = as.list(-coef(fit)[-1] / fit$scale))
}
treatment <- coef(multinom(arm ~ x + stage, d, reltol = 1e-15, maxit = 1000, trace = FALSE))

# The breaks are those that simstudy chooses; R fits the rates between them.
d$left <- d$event == 0 & d$time < 12
cox <- coxph(Surv(time, left) ~ x + stage + strata(arm), d)
d$risk <- drop(exp(model.matrix(~ x + stage, d)[, -1] %*% coef(cox)))
breaks <- c(2.08)
pieces <- survSplit(Surv(time, left) ~ arm + risk, d, cut = breaks, episode = "piece")
rates <- glm(left ~ 0 + arm:factor(piece) + offset(log(risk * (time - tstart))), poisson, pieces,
             control = list(epsilon = 1e-12, maxit = 100))

# Delayed entry, a hazard that rises and falls, and an effect that turns round.
set.seed(2)
n <- 700
e <- data.frame(arm = rep(0:1, length.out = n), x = round(rnorm(n), 2))
level <- rexp(n) / exp(0.5 * e$x)
at_turn <- log1p(1) * exp(-1)
level <- ifelse(e$arm == 0, level, ifelse(level < at_turn, level * exp(1), log1p(1) + (level - at_turn) * exp(-0.4)))
e$time <- signif(pmin(4 * expm1(level)^(1 / 3), 30), 8)
e$event <- as.integer(e$time < 30)
e$entry <- round(runif(n, 0, 2), 3)
e <- e[e$entry < e$time, ]

# The likelihood written out, at the degrees of freedom and the cuts that simstudy chooses.
df <- 2
cuts <- c(3.81, 5.36)
knots <- quantile(log(e$time[e$event == 1]), 0:df / df)
basis <- function(t) cbind(1, ns(log(t), knots = knots[2:df], Boundary.knots = range(knots)))
rows <- survSplit(Surv(entry, time, event) ~ arm + x, e, cut = cuts, episode = "period")
z <- cbind(sapply(seq(length(cuts) + 1), function(k) rows$arm * (rows$period == k)), rows$x)
leaving <- cbind(basis(rows$time), z)
coming <- cbind(basis(rows$entry), z)
slope <- cbind((basis(rows$time * exp(1e-5)) - basis(rows$time * exp(-1e-5))) / 2e-5, 0 * z)
dead <- rows$event == 1
loss <- function(p) {
  if (any(slope[dead, ] %*% p <= 0)) return(1e10)
  sum(exp(leaving %*% p) - exp(coming %*% p)) - sum(leaving[dead, ] %*% p + log(slope[dead, ] %*% p))
}
gradient <- function(p) {
  t(leaving) %*% (exp(leaving %*% p) - dead) - t(coming) %*% exp(coming %*% p) -
    t(slope[dead, ]) %*% (1 / slope[dead, ] %*% p)
}
start <- c(coef(lm(log(rows$time / 5) ~ 0 + basis(rows$time))), numeric(ncol(z)))
best <- unname(optim(start, loss, gradient, method = "BFGS", control = list(reltol = 1e-16, maxit = 5000))$par)
times <- c(1, 3, 6, 20)

write_json(list(
  three_arms = list(
    data = d[c("time", "event", "arm", "x", "stage")], event = weibull(1), competing = weibull(2),
    treatment = list(b = as.list(treatment["b", ]), c = as.list(treatment["c", ])),
    censoring = list(log_hr = unname(coef(cox)), breaks = I(breaks), rates = matrix(exp(coef(rates)), 3))
  ),
  turning = list(
    data = e, df = df, cuts = I(cuts), log_hr = tail(best, ncol(z)), times = times,
    cumulative_hazard = drop(exp(basis(times) %*% best[0:df + 1]))
  )
), "models.json", digits = 10, dataframe = "columns", auto_unbox = TRUE, rownames = FALSE)
