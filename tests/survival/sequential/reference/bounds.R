# Writes bounds.json: rpact's efficacy bounds. Run it in this folder with Rscript.
suppressMessages(library(rpact))
types <- list(
  list(spending = "obrien_fleming", type = "asOF"), list(spending = "pocock", type = "asP"),
  list(spending = "hwang_shih_decani", type = "asHSD", gamma = -4),
  list(spending = "hwang_shih_decani", type = "asHSD", gamma = 1),
  list(spending = "power", type = "asKD", rho = 2)
)
plans <- list(
  list(fractions = c(0.8, 1), sides = 1, alpha = 0.025),
  list(fractions = c(0.5, 0.75, 1), sides = 1, alpha = 0.025),
  list(fractions = c(0.3, 0.45, 0.7, 0.9, 1), sides = 1, alpha = 0.05),
  list(fractions = c(0.4, 0.7, 1), sides = 2, alpha = 0.05),
  list(fractions = c(0.25, 0.5, 0.75, 1), sides = 2, alpha = 0.2),
  list(fractions = c(0.5, 0.75, 1), sides = 1, alpha = 0.025, futility = c(0.3, 1), binding = TRUE),
  list(fractions = c(0.5, 0.75, 1), sides = 1, alpha = 0.025, futility = c(0.3, 1), binding = FALSE)
)
cases <- list()
for (type in types) for (plan in plans) {
  arguments <- list(
    typeOfDesign = type$type, gammaA = c(type$gamma, type$rho), informationRates = plan$fractions,
    sided = plan$sides, alpha = plan$alpha, futilityBounds = plan$futility,
    bindingFutility = plan$binding, tolerance = 1e-10
  )
  design <- do.call(getDesignGroupSequential, Filter(Negate(is.null), arguments))
  cases[[length(cases) + 1]] <- c(type[names(type) != "type"], plan, list(bounds = design$criticalValues))
}
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = 10)
writeLines(c(
  sprintf('{"rpact": "%s", "cases": [', packageVersion("rpact")), paste(lines, collapse = ",\n"), "]}"
), "bounds.json")
