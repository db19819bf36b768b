# Rscript peers.R NAME SECONDS prints the seconds that one replicate of the work NAME takes,
# generation included, and the version of the package that did it.
suppressPackageStartupMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(1)

draw <- function(n = 100) {
  arm <- rbinom(n, 1, 0.5)
  x <- rnorm(n)
  z <- rbinom(n, 1, ifelse(arm == 1, 0.65, 0.40))
  event <- rexp(n, ifelse(arm == 1, 0.15, 0.1) * exp(0.25 * x + 0.25 * z))
  dropout <- rexp(n, 0.058)
  data.frame(time = pmin(event, dropout), status = as.integer(event <= dropout),
             arm = factor(arm), x = x, z = z)
}

with_competing_cause <- function(n = 500) {
  d <- draw(n)
  other <- rexp(n, 0.08)
  d$cause <- ifelse(other < d$time, 2, d$status)
  d$time <- pmin(d$time, other)
  d
}

# The design of Ozenne et al. (2020). A signed number k stands for the coefficient +-ln 2 of z_k.
twelve_covariates <- function(n = 500) {
  z <- cbind(matrix(rnorm(6 * n), n), matrix(rbinom(6 * n, 1, 0.5), n))
  colnames(z) <- paste0("z", 1:12)
  effect <- function(...) drop(z[, abs(c(...))] %*% sign(c(...))) * log(2)
  wait <- function(rate, ...) sqrt(rexp(n) / (rate * exp(effect(...))))
  ends <- cbind(wait(0.02, -1, 4, -6, -7, 10, -12), wait(0.01, 1, 3, 6, 7, 9, 12),
                wait(0.01, -1, 5, 6, -7, 11, 12))
  data.frame(z, arm = factor(rbinom(n, 1, plogis(effect(1, -2, 6, 7, -8, 12)))),
             time = do.call(pmin, data.frame(ends)), cause = max.col(-ends, "first") - 1)
}

three_looks <- function(trials, futility, ...) {
  design <- rpact::getDesignGroupSequential(
    typeOfDesign = "asOF", informationRates = c(0.5, 0.75, 1), alpha = 0.025,
    futilityBounds = futility
  )
  rpact::getSimulationSurvival(
    design, directionUpper = FALSE, maxNumberOfSubjects = 468, plannedEvents = c(150, 225, 300),
    maxNumberOfIterations = trials, ...
  )
  trials
}

# Each returns the number of replicates that it did.
work <- list(
  band = function() {
    d <- draw()
    fit <- coxph(Surv(time, status) ~ x + z + strata(arm), d, ties = "breslow", x = TRUE, y = TRUE)
    events <- d[d$status == 1, ]
    first <- max(tapply(events$time, events$arm, min))
    last <- min(tapply(d$time, d$arm, max))
    times <- sort(events$time[events$time >= first & events$time <= last])
    riskRegression::ate(fit, data = d, treatment = "arm", times = times, se = TRUE, band = TRUE,
                        verbose = FALSE, n.sim = 1000)
    1
  },
  cox = function() {
    d <- draw()
    coxph(Surv(time, status) ~ arm + x + z, d)
    survdiff(Surv(time, status) ~ arm, d)
    1
  },
  trial = function() {
    rpact::getSimulationSurvival(
      alpha = 0.025, sided = 1, directionUpper = FALSE, median2 = 12, hazardRatio = 0.7,
      accrualTime = c(0, 6), maxNumberOfSubjects = 300, plannedEvents = 225,
      maxNumberOfIterations = 20000
    )
    20000
  },
  looks = function() {
    three_looks(10000, c(0, 0.5), median2 = 12, hazardRatio = 0.7, accrualTime = c(0, 25))
  },
  delayed = function() {
    three_looks(
      5000, c(-6, -6), piecewiseSurvivalTime = c(0, 6), lambda2 = log(2) / 13 * c(1, 1),
      lambda1 = log(2) / 13 * c(1, 0.58), accrualTime = 0:8, accrualIntensity = 26 * (1:9) / 9,
      dropoutRate1 = 0.05, dropoutRate2 = 0.05, dropoutTime = 12
    )
  },
  fine_gray = function() {
    d <- with_competing_cause()
    cmprsk::crr(d$time, d$cause, cbind(d$arm == 1, d$x, d$z))
    1
  },
  aiptw = function() {
    d <- twelve_covariates()
    terms <- paste0("z", 1:12)
    outcome <- eval(bquote(CSC(.(reformulate(c("arm", terms), "Hist(time, cause)")), d)))
    censoring <- eval(bquote(
      coxph(.(reformulate(c("arm", terms), "Surv(time, cause == 0)")), d, x = TRUE, y = TRUE)
    ))
    ate(outcome, glm(reformulate(terms, "arm"), binomial, d), censoring, data = d, times = 8,
        cause = 1, estimator = "AIPTW", verbose = FALSE)
    1
  },
  bootstrap = function() {
    d <- draw()
    fit <- function(rows) coef(coxph(Surv(time, status) ~ arm + x + z, d[rows, ]))
    fit(1:100)
    apply(replicate(500, fit(sample(100, replace = TRUE))), 1, quantile, c(0.025, 0.975))
    1
  },
  quantile = function() {
    d <- draw()
    rows <- split(seq_len(nrow(d)), d$arm)
    differences <- replicate(2000, {
      picked <- unlist(lapply(rows, function(own) sample(own, replace = TRUE)))
      fit <- survfit(Surv(time, status) ~ arm, d[picked, ], se.fit = FALSE)
      diff(quantile(fit, 0.5, conf.int = FALSE)[, 1])
    })
    quantile(differences, c(0.025, 0.975), na.rm = TRUE)
    1
  }
)

name <- arguments[1]
package <- switch(name, band = , aiptw = "riskRegression", trial = , looks = , delayed = "rpact",
                  fine_gray = "cmprsk", "survival")
if (name == "aiptw") suppressPackageStartupMessages(library(prodlim))
suppressPackageStartupMessages(library(package, character.only = TRUE))
once <- function() suppressMessages(suppressWarnings(work[[name]]()))
# A first call loads and compiles code. Where a call takes seconds, that is nothing beside it.
if (name %in% c("band", "cox", "fine_gray", "aiptw")) invisible(once())
if (package == "rpact") invisible(suppressMessages(rpact::getSimulationSurvival(
  plannedEvents = 20, maxNumberOfSubjects = 100, maxNumberOfIterations = 10
)))
count <- 0
start <- proc.time()[["elapsed"]]
while (proc.time()[["elapsed"]] - start < as.numeric(arguments[2])) count <- count + once()
cat("\n", (proc.time()[["elapsed"]] - start) / count, format(packageVersion(package)), "\n")
