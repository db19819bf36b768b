# R's answers for the models of terms.py: Rscript terms.R MODELS.json ANSWERS.json
library(survival)
library(splines)
library(jsonlite)

files <- commandArgs(trailingOnly = TRUE)
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 200)

answer <- function(model) {
  d <- as.data.frame(model$data, stringsAsFactors = TRUE)
  d$arm <- factor(d$trt)
  subjects <- function(values, arm) {
    data.frame(values, trt = arm, arm = factor(arm, levels(d$arm)))
  }
  right <- paste(c("arm", model$in_r), collapse = " + ")
  formula <- as.formula(paste("Surv(time, event) ~", right))
  fit <- coxph(formula, d, ties = model$ties, control = tight, model = TRUE)
  arms <- sort(unique(d$trt))
  curves <- lapply(arms, function(arm) {
    summary(survfit(fit, subjects(model$at, arm)), times = model$time)
  })
  found <- list(
    coefficients = unname(coef(fit)),
    se = sqrt(diag(fit$var)),
    log_likelihood = fit$loglik[2],
    survival = sapply(curves, function(curve) curve$surv),
    survival_se = sapply(curves, function(curve) curve$std.err)
  )
  if (!grepl("strata", right)) {
    breslow <- coxph(formula, d, ties = "breslow", control = tight, model = TRUE)
    found$adjusted <- sapply(arms, function(arm) {
      each <- survfit(breslow, subjects(model$population, arm), se.fit = FALSE)
      mean(summary(each, times = model$time)$surv)
    })
    weibull <- survreg(formula, d, control = survreg.control(maxiter = 200, rel.tolerance = 1e-13))
    found$weibull <- unname(-coef(weibull)[-1] / weibull$scale)
  }
  found
}

models <- fromJSON(files[1], simplifyDataFrame = FALSE)
answers <- lapply(models, function(model) {
  said <- character()
  found <- withCallingHandlers(
    tryCatch(answer(model), error = function(e) list(error = conditionMessage(e))),
    warning = function(w) {
      said <<- c(said, conditionMessage(w))
      invokeRestart("muffleWarning")
    }
  )
  c(found, list(warnings = unique(said)))
})
write_json(answers, files[2], digits = NA)
