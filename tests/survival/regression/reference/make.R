# Writes survival.json, the values that the regression tests expect: Rscript make.R
library(survival)
library(jsonlite)

set.seed(20)
n <- 90
d <- data.frame(
  arm = factor(sample(c("a", "b", "c"), n, TRUE)),
  x = round(rnorm(n, 50, 10), 1),
  z = rbinom(n, 1, 0.4),
  stage = factor(sample(c("I", "II", "III"), n, TRUE)),
  site = sample(1:2, n, TRUE),
  subject = sample(60, n, TRUE)
)
failure <- rweibull(n, 1.3, 12 * exp(-0.03 * (d$x - 50) - 0.4 * d$z + 0.3 * (d$arm == "c")))
censoring <- runif(n, 3, 35)
d$time <- ceiling(pmin(failure, censoring))
d$event <- as.integer(failure <= censoring)
d$entry <- floor(d$time * runif(n, 0, 0.8))

tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
model <- function(delayed, terms) {
  as.formula(paste(if (delayed) "Surv(entry, time, event) ~" else "Surv(time, event) ~", terms))
}
basics <- function(fit) list(coef = unname(coef(fit)), var = unname(fit$var), loglik = fit$loglik)
pattern <- data.frame(arm = "b", x = 55, z = 1, stage = "II", site = 2)

cox <- function(ties, delayed, stratified) {
  strata <- if (stratified) "+ strata(site)" else ""
  formula <- model(delayed, paste("arm + x + z + stage", strata))
  run <- function(formula, control = tight, ...) {
    do.call(coxph, list(formula, d, ties = ties, control = control, x = TRUE, model = TRUE, ...))
  }
  fit <- run(formula)
  smaller <- run(model(delayed, paste("x + z + stage", strata)))
  at_null <- run(formula, coxph.control(iter.max = 0), init = c(0, 0, coef(smaller)))
  out <- c(basics(fit), list(
    score = fit$score, wald = unname(fit$wald.test),
    arm_score = at_null$score, arm_lr = 2 * (fit$loglik[2] - smaller$loglik[2])
  ))
  if (ties == "exact") return(out)

  drop_at <- function(b) {
    held <- model(delayed, sprintf("arm + x + stage + offset(%.17g * z) %s", b, strata))
    2 * (fit$loglik[2] - run(held)$loglik[2]) - qchisq(0.95, 1)
  }
  b <- coef(fit)[["z"]]
  out$profile_z <- c(uniroot(drop_at, b - c(2, 0), tol = 1e-12)$root,
                     uniroot(drop_at, b + c(0, 2), tol = 1e-12)$root)
  out$aic <- AIC(fit)
  out$bic <- BIC(fit)
  derived <- if (!stratified) c("dfbeta", "dfbetas", "scaledsch")
  for (type in c("martingale", "deviance", "score", "schoenfeld", derived)) {
    out$residuals[[type]] <- unname(residuals(fit, type))
  }
  out$residuals$expected <- unname(predict(fit, type = "expected"))
  out$subject_martingale <- unname(residuals(fit, collapse = d$subject))
  robust <- run(formula, cluster = d$subject)
  out$robust <- list(var = robust$var, score = drop(robust$rscore), wald = unname(robust$wald.test))
  for (scale in c("km", "rank", "identity", "log")) {
    out$zph[[scale]] <- unname(cox.zph(fit, scale)$table)
  }
  styles <- list(breslow = c(2, 1), efron = c(2, 2), "product-limit" = c(1, 1))
  for (name in names(styles)) {
    curve <- survfit(fit, pattern, stype = styles[[name]][1], ctype = styles[[name]][2],
                     conf.type = "log-log")
    out$curves[[name]] <- summary(curve)[c("time", "surv", "std.err", "lower", "upper")]
  }
  out
}

out <- list(version = as.character(packageVersion("survival")), data = as.list(d))
for (ties in c("efron", "breslow", "exact")) for (delayed in c(FALSE, TRUE)) {
  out$cox[[paste(ties, if (delayed) "delayed" else "plain")]] <- cox(ties, delayed, TRUE)
}
out$cox[["efron unstratified"]] <- cox("efron", FALSE, FALSE)

for (delayed in c(FALSE, TRUE)) {
  key <- if (delayed) "delayed" else "plain"
  d$start <- if (delayed) d$entry else 0
  long <- survSplit(Surv(start, time, event) ~ ., d, cut = unique(d$time))
  long <- transform(long, x_log = x * log(time), z_time = z * time)
  formula <- Surv(start, time, event) ~ arm + x + x_log + z + z_time + strata(site)
  out$trend[[key]] <- basics(coxph(formula, long, control = tight))

  long <- survSplit(Surv(start, time, event) ~ ., cbind(d, row = 1:n), cut = c(4, 6, 10))
  columns <- function(r) with(r, cbind(
    (arm == "b") * cbind(time <= 6, time > 6), (arm == "c") * cbind(time <= 6, time > 6),
    x * cbind(time <= 4, time > 4 & time <= 10, time > 10), z
  ))
  long <- cbind(long, setNames(data.frame(columns(long)), paste0("v", 1:8)))
  steps <- coxph(Surv(start, time, event) ~ v1 + v2 + v3 + v4 + v5 + v6 + v7 + v8 + strata(site),
                 long, control = tight, model = TRUE)
  path <- data.frame(pattern, start = c(0, 4, 6, 10), time = c(4, 6, 10, 99), event = 0, id = 1)
  path <- cbind(path, setNames(data.frame(columns(path)), paste0("v", 1:8)))
  out$steps[[key]] <- c(basics(steps), list(
    dfbeta = unname(residuals(steps, "dfbeta", collapse = long$row)),
    curve = summary(survfit(steps, path, id = id))[c("time", "surv")]
  ))
}
out$interaction <- basics(coxph(Surv(time, event) ~ arm * x, d, control = tight))

for (family in c("exponential", "weibull")) {
  run <- function(terms) {
    survreg(model(FALSE, terms), d, dist = family, control = survreg.control(rel.tolerance = 1e-13))
  }
  fit <- run("arm + x + z + stage")
  out$survreg[[family]] <- c(basics(fit), list(
    scale = fit$scale, aic = AIC(fit), bic = BIC(fit),
    arm_lr = 2 * (fit$loglik[2] - run("x + z + stage")$loglik[2])
  ))
}
rates <- glm(event ~ arm + x + z + offset(log(time - entry)), poisson, d,
             control = glm.control(epsilon = 1e-15, maxit = 100))
rates <- update(rates, start = coef(rates))
out$poisson <- list(coef = unname(coef(rates)), var = unname(vcov(rates)),
                    arm_score = drop1(rates, test = "Rao")["arm", "Rao score"])

write_json(out, "survival.json", digits = I(13), auto_unbox = TRUE)
