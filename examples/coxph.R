library(survival)

# The log hazard ratio of two arms, by R's survival package.
r_cox <- function(data, covariates = NULL, ties = "efron") {
  model <- reformulate(c("arm", covariates), response = quote(Surv(time, event)))
  fit <- coxph(model, data, ties = ties)
  list(estimate = coef(fit)[["arm"]], se = sqrt(vcov(fit)["arm", "arm"]))
}
