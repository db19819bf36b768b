# Writes schoenfeld.json, the three lines that R draws for cox.zph: Rscript schoenfeld.R
library(survival)
library(jsonlite)

d <- as.data.frame(fromJSON("../../regression/reference/survival.json")$data)
pdf(NULL)

# The plot returns nothing, so it is given a `lines` that keeps what it is asked to draw.
drawn <- function(formula, transform) {
  kept <- list()
  draw <- getS3method("plot", "cox.zph")
  environment(draw) <- list2env(
    list(lines = function(x, y, ...) kept[[length(kept) + 1]] <<- as.vector(y)),
    parent = environment(draw)
  )
  fit <- coxph(formula, d, control = coxph.control(eps = 1e-11))
  draw(cox.zph(fit, transform, terms = FALSE), var = "x")
  every_third <- seq(1, 40, 3)
  list(estimate = kept[[1]][every_third], se = abs(kept[[2]] - kept[[3]])[every_third] / 4)
}

answers <- list(
  km = drawn(Surv(time, event) ~ arm + x + z, "km"),
  identity = drawn(Surv(time, event) ~ arm + x + z, "identity"),
  rank = drawn(Surv(time, event) ~ arm + x + z, "rank"),
  log = drawn(Surv(time, event) ~ arm + x + z, "log"),
  delayed_in_strata = drawn(Surv(entry, time, event) ~ arm + x + z + strata(site), "km")
)
write_json(answers, "schoenfeld.json", digits = 10)
