# Writes ate.json. Run from this folder: Rscript ate.R
library(survival)
library(riskRegression)
library(prodlim)
set.seed(2020)

n <- 150
x <- round(rnorm(n), 2)
z <- rbinom(n, 1, 0.5)
arm <- factor(rbinom(n, 1, plogis(0.6 * x - 0.5 * z)))
treated <- arm == "1"
first <- rexp(n, 0.08 * exp(0.25 * x + 0.3 * z - 0.4 * treated))
second <- rexp(n, 0.05 * exp(-0.3 * x + 0.2 * treated))
leaves <- rexp(n, 0.07 * exp(0.3 * x - 0.4 * z))
exact <- round(pmin(first, second, leaves), 5)
cause <- ifelse(leaves < pmin(first, second), 0, ifelse(first < second, 1, 2))
rounded <- ceiling(exact * 2) / 2
columns <- list(
  untied = exact,
  # `ate` keeps an event at risk of a censoring at its own time. Later censoring avoids that.
  censored_later = rounded + 0.01 * (cause == 0),
  # It also counts a time of censoring once for each subject censored then. No ties avoid that.
  censored_apart = rounded + (cause == 0) * seq_len(n) / 1000
)
times <- c(2, 5.25, 7)
tight <- coxph.control(eps = 1e-14, toler.chol = 1e-15, iter.max = 100)

answer <- function(time, competing, product_limit, terms, known = FALSE) {
  d <- data.frame(time, cause = if (competing) cause else pmin(cause, 1), arm, x, z)
  model <- function(response) as.formula(paste(response, "~", terms))
  cox <- function(response) {
    do.call(coxph, list(model(response), d, ties = "breslow", x = TRUE, y = TRUE, control = tight))
  }
  outcome <- if (competing) {
    eval(bquote(CSC(.(model("Hist(time, cause)")), d, cause = 1, ties = "breslow", control = tight)))
  } else {
    cox("Surv(time, cause)")
  }
  fit <- ate(
    outcome, glm(arm ~ x + z, binomial, d, epsilon = 1e-14), cox("Surv(time, cause == 0)"),
    data = d, times = times, cause = 1, estimator = c("GFORMULA", "IPTW", "AIPTW"),
    product.limit = product_limit, known.nuisance = known, verbose = FALSE
  )
  sapply(c("gformula", "iptw", "aiptw"), simplify = FALSE, function(method) {
    of <- function(table) as.data.frame(table)[table$estimator == toupper(method), ]
    list(
      risk = matrix(of(fit$meanRisk)$estimate, 2, byrow = TRUE),
      se = matrix(of(fit$meanRisk)$se, 2, byrow = TRUE),
      difference_se = of(fit$diffRisk)$se,
      ratio = of(fit$ratioRisk)$estimate,
      ratio_se = of(fit$ratioRisk)$se
    )
  })
}

cases <- rbind(
  expand.grid(
    time = names(columns), competing = c(TRUE, FALSE), product_limit = c(TRUE, FALSE),
    terms = "arm + x + z", known = FALSE, stringsAsFactors = FALSE
  ),
  list("untied", TRUE, TRUE, "arm + x + z", TRUE),
  list("untied", TRUE, TRUE, "arm * x + z", FALSE),
  list("untied", TRUE, TRUE, "strata(arm) + x + z", FALSE)
)
answers <- lapply(seq_len(nrow(cases)), function(i) {
  case <- as.list(cases[i, ])
  c(case, with(case, answer(columns[[time]], competing, product_limit, terms, known)))
})
stored <- list(
  version = as.character(packageVersion("riskRegression")), times = times, time = columns,
  cause = cause, arm = as.integer(treated), x = x, z = z, cases = answers
)
jsonlite::write_json(stored, "ate.json", digits = 11, auto_unbox = TRUE)
