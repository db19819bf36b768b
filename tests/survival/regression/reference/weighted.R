# Writes weighted.json, for weights, clusters and frailty on make.R's data: Rscript weighted.R
library(survival)
library(jsonlite)

d <- as.data.frame(read_json("survival.json", simplifyVector = TRUE)$data)
set.seed(21)
d$w <- round(rexp(nrow(d)) + 0.1, 2)
d$family <- ceiling(rank(d$time + rnorm(nrow(d), 0, 8)) / 4)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
out <- list(w = d$w, family = d$family)

for (ties in c("efron", "breslow")) for (delayed in c(FALSE, TRUE)) for (by in c(FALSE, TRUE)) {
  run <- function(more = "", control = tight, ...) {
    left <- if (delayed) "Surv(entry, time, event)" else "Surv(time, event)"
    formula <- as.formula(paste(left, "~ arm + x + z", if (by) "+ strata(site)", more))
    do.call(coxph, list(formula, d, ties = ties, control = control, model = TRUE, ...))
  }
  rows <- run(weights = d$w, cluster = seq_len(nrow(d)))
  families <- run(weights = d$w, cluster = d$family)
  counts <- run(weights = d$w, robust = FALSE)
  curve <- survfit(counts, data.frame(arm = "b", x = 55, z = 1, site = 2))
  curve <- summary(curve, times = c(3, 8, 15))

  # The frailty's variance maximises the integrated likelihood, over fits that each hold it fixed.
  held <- function(theta) {
    run(sprintf("+ frailty(family, theta = %.17g, sparse = FALSE)", theta))
  }
  integrated <- function(theta) held(theta)$history[[1]]$c.loglik
  theta <- optimize(integrated, c(1e-4, 10), maximum = TRUE, tol = 1e-9)$maximum
  shared <- held(theta)

  out[[paste(ties, delayed, by)]] <- list(
    coef = unname(coef(rows)), loglik = rows$loglik, model_var = counts$var, row_var = rows$var,
    family_var = families$var, family_score = families$rscore,
    unweighted_family_var = run(cluster = d$family)$var,
    martingale = unname(residuals(rows)), dfbeta = unname(residuals(rows, "dfbeta")[, 4]),
    survival = curve$surv, survival_se = curve$std.err,
    frailty = list(
      theta = theta, loglik = integrated(theta), coef = unname(coef(shared)[1:4]),
      var = shared$var[1:4, 1:4], log_frailty = unname(coef(shared)[-(1:4)])
    )
  )
}

write_json(out, "weighted.json", digits = I(12), auto_unbox = TRUE)
