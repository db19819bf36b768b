# Writes nonparametric.json: run `Rscript nonparametric.R` in this folder.
library(survival)
library(km.ci)
library(mvtnorm)
library(jsonlite)

# Three arms, two stratifying covariates, heavy ties and delayed entry.
set.seed(1)
n <- 150
d <- data.frame(arm = sample(0:2, n, TRUE), site = sample(0:2, n, TRUE), sex = rbinom(n, 1, 0.5))
failure <- ceiling(rexp(n, 0.09 * c(1, 0.6, 1.3)[d$arm + 1] * 1.3^d$site))
censoring <- ceiling(runif(n, 0, 36))
d$time <- pmin(failure, censoring)
d$event <- as.integer(failure <= censoring)
d$entry <- floor(d$time * runif(n) * rbinom(n, 1, 0.4))
two <- d[d$arm < 2, ]

types <- c(linear = "plain", log = "log", `log-log` = "log-log", arcsine = "arcsin")
curve <- function(arm, formula) {
  rows <- d[d$arm == arm, ]
  fit <- survfit(formula, rows)
  failed <- fit$n.event > 0
  limits <- lapply(types, function(type) {
    f <- survfit(formula, rows, conf.type = type, conf.int = 0.9)
    q <- quantile(f, c(0.25, 0.5, 0.75))
    list(lower = f$lower[failed], upper = f$upper[failed], quantile = unname(q$quantile),
         quantile_lower = unname(q$lower), quantile_upper = unname(q$upper))
  })
  mean <- summary(fit, rmean = 14.5)$table
  list(time = fit$time[failed], at_risk = fit$n.risk[failed], events = fit$n.event[failed],
       survival = fit$surv[failed], se = (fit$std.err * fit$surv)[failed],
       hazard = fit$cumhaz[failed], hazard_se = fit$std.chaz[failed], limits = limits,
       rmst = unname(mean[c("rmean", "se(rmean)")]))
}

rank_test <- function(rows, rho, stratified) {
  formula <- if (stratified) Surv(time, event) ~ arm + strata(site, sex) else Surv(time, event) ~ arm
  fit <- survdiff(formula, rows, rho = rho)
  list(arms = length(fit$n), rho = rho, stratified = stratified, statistic = fit$chisq,
       observed = rowSums(as.matrix(fit$obs)), expected = rowSums(as.matrix(fit$exp)),
       covariance = fit$var, p = pchisq(fit$chisq, length(fit$n) - 1, lower.tail = FALSE))
}
rank_tests <- list()
for (rows in list(two, d)) for (rho in c(0, 0.5, 1)) for (stratified in c(FALSE, TRUE))
  rank_tests <- c(rank_tests, list(rank_test(rows, rho, stratified)))

# survdiff takes no delayed entry. The same test is Mantel and Haenszel's over the risk sets.
over_risk_sets <- function(stratum) {
  sets <- do.call(rbind, lapply(unique(d$time[d$event == 1]), function(t) {
    rows <- data.frame(arm = d$arm, fails = d$event == 1 & d$time == t, set = paste(stratum, t))
    rows[d$entry < t & t <= d$time, ]
  }))
  sets <- sets[sets$set %in% sets$set[duplicated(sets$set)], ]
  unname(mantelhaen.test(table(sets))$statistic)
}
delayed_tests <- list(plain = over_risk_sets(1), stratified = over_risk_sets(paste(d$site, d$sex)))

raw <- sapply(list(0:1, c(0, 2), 1:2), function(pair) rank_test(d[d$arm %in% pair, ], 0, FALSE)$p)
pairs <- sapply(c("none", "bonferroni", "holm"), function(m) p.adjust(raw, m), simplify = FALSE)

bands <- lapply(c(hall_wellner = "hall-wellner", hall_wellner_log = "loghall",
                  equal_precision = "epband", equal_precision_log = "logep"), function(method) {
  band <- km.ci(survfit(Surv(time, event) ~ 1, d[d$arm == 0, ]), tl = 2, tu = 12, method = method)
  list(time = band$time, lower = band$lower, upper = band$upper)
})

# Every fourth row and third column of km.ci's tables of critical values.
cells <- function(name, level, first_a) {
  table <- as.matrix(get(name, asNamespace("km.ci")))
  grid <- expand.grid(row = seq(1, 45, 4), column = seq(1, 30, 3))
  grid <- data.frame(a = first_a + 0.02 * (grid$column - 1), b = 0.08 + 0.02 * grid$row,
                     level = level, value = table[as.matrix(grid)])
  unname(as.matrix(grid[!is.na(grid$value) & grid$a < grid$b - 0.01, ]))
}
critical <- list(
  hall_wellner = rbind(cells("critical.value.hall.90", 0.9, 0), cells("critical.value.hall.95", 0.95, 0),
                       cells("critical.value.hall.99", 0.99, 0)),
  equal_precision = rbind(cells("critical.value.nair.90", 0.9, 0.02),
                          cells("critical.value.nair.95", 0.95, 0.02)))

# Tails of the largest of correlated normals. Miwa's algorithm needs a regular matrix.
s <- seq(0.99, 0.2, length.out = 40)
tails <- list()
for (powers in list(list(c(0, 0), c(0, 1)), list(c(0, 0), c(0, 2), c(2, 0)),
                    list(c(0, 0), c(0, 2), c(3, 0), c(2, 2)))) {
  r <- cov2cor(crossprod(sapply(powers, function(p) s^p[1] * (1 - s)^p[2])))
  for (bound in c(0.3, 2.2, 3.5)) for (both in c(FALSE, TRUE)) {
    inside <- pmvnorm(rep(if (both) -bound else -Inf, nrow(r)), rep(bound, nrow(r)), corr = r,
                      algorithm = Miwa(steps = 4097))
    tails <- c(tails, list(list(correlation = r, bound = bound, two_sided = both, p = 1 - inside[1])))
  }
}

write_json(list(
  versions = sapply(c("survival", "km.ci", "mvtnorm"), function(p) format(packageVersion(p)),
                    simplify = FALSE),
  data = as.list(d), curves = lapply(0:2, curve, Surv(time, event) ~ 1),
  delayed_curves = lapply(0:2, curve, Surv(entry, time, event) ~ 1), rank_tests = rank_tests,
  delayed_tests = delayed_tests, pairs = pairs, bands = bands, critical = critical, tails = tails
), "nonparametric.json", digits = NA, auto_unbox = TRUE, na = "null")
