"""Keys that the tests of observation share."""

ONE_ARM = "{n: 200, arms: {all: {hazard: {family: exponential, rate: 0.1}}}}"
X = "covariates: {x: {family: normal, log_hr: 0.8}}"
CUT = "{accrual: {duration: 12}, cutoff: {time: 30}}"
LATE = """
arms:
  control: {hazard: {family: exponential, rate: 0.1}}
  treated: {hazard_ratio: 0.5, start: {family: exponential, rate: 0.2}}
"""


CURED = (
    "arms: {a: {hazard: {family: lognormal, median: 3, sdlog: 1, cure: 0.2}}, b: {log_hr: -0.2}}"
)
ENTRY = "entry: {family: exponential, median: 6}"
