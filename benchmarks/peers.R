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
package <- switch(name, band = "riskRegression", trial = "rpact", "survival")
suppressPackageStartupMessages(library(package, character.only = TRUE))
once <- function() suppressMessages(suppressWarnings(work[[name]]()))
invisible(once())
count <- 0
start <- proc.time()[["elapsed"]]
while (proc.time()[["elapsed"]] - start < as.numeric(arguments[2])) count <- count + once()
cat("\n", (proc.time()[["elapsed"]] - start) / count, format(packageVersion(package)), "\n")
