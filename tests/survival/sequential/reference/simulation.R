# Prints rpact's figures for the design of docs/methods/sequential.md: its simulation, and its events.
suppressMessages(library(rpact))
design <- getDesignGroupSequential(
  typeOfDesign = "asOF", informationRates = c(0.5, 0.75, 1), alpha = 0.025, beta = 0.2,
  futilityBounds = c(0, 0.5)
)
for (ratio in c(1, 0.7)) {
  run <- getSimulationSurvival(
    design, median2 = 12, hazardRatio = ratio, directionUpper = FALSE, accrualTime = c(0, 25),
    maxNumberOfSubjects = 500, plannedEvents = c(150, 225, 300), maxNumberOfIterations = 100000,
    seed = 1
  )
  cat("hazard ratio", ratio, "\nefficacy", cumsum(run$rejectPerStage), "\nfutility",
      cumsum(run$futilityPerStage), "\nevents", run$expectedNumberOfEvents, "\nsubjects",
      run$expectedNumberOfSubjects, "\nduration", run$studyDuration, "\n")
}
size <- getSampleSizeSurvival(
  design, median2 = 12, hazardRatio = 0.7, accrualTime = c(0, 25), maxNumberOfSubjects = 500
)
cat("events for a power of 0.8", size$maxNumberOfEvents, "\n")
