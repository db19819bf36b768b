name: simsurv_examples
title: "simsurv: Weibull and Royston-Parmar regression under simple and flexible hazards"
aims: >-
  Whether Weibull regression is unbiased under its own model, and how far it strays when the true
  hazard is a spline that follows the German breast cancer data.
notes: >-
  The published values are read from the first two examples of the vignette simsurv_usage of simsurv
  1.0.1, by Sam Brilleman (100 replicates). The vignette does not print its spline, so the
  one here is the same model, of 4 df, fitted to the data set gbsg of R's survival, in days.
source: simsurv 1.0.1, vignette simsurv_usage
seed: 1
replicates: 2000

scenario:
  n: 200
  allocation: random

cases:
  weibull:
    arms:
      control: {hazard: {family: weibull, rate: 0.1, shape: 1.5}}
      treated: {log_hr: -0.5}
    follow_up: 5
  spline:
    arms:
      control:
        hazard:
          family: royston_parmar
          knots: [4.2766661, 6.0544393, 6.4707995, 7.0025983, 7.8062893]
          coefficients: [-19.59550567, 2.99246506, -0.44313432, 1.35727013, -0.88423148]
      treated: {log_hr: -0.36405645}

methods:
  weibull: {estimator: weibull}
  RP(4): {estimator: royston_parmar, df: 4}

expect: simsurv_examples.csv

tables:
  - title: Estimates of the log hazard ratio
    rows: [case, measure]
    columns: [method]
    measures: [bias, coverage]
