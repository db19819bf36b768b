"""A coefficient has a true value only if its model estimates it.

The values are those typed in the keys. The judge of whether they are estimated is a large sample.
"""

# ruff: noqa: E501 -- a case of a table stays on one line

import math
import random

import pytest

from simstudy import Details, Estimand, InputError, Undefined
from simstudy.scenario.estimand import NoTruth
from tests.scenario.designs import build, draw
from tests.survival.regression.samples import plug_in

HALF = math.log(0.5)
CONTROL = "control: {hazard: {family: exponential, rate: 0.3}}"
ARMS = {
    "null": f"{CONTROL}, treated: {{}}",
    "proportional": f"{CONTROL}, treated: {{hazard_ratio: 0.5}}",
    "crossing": f"{CONTROL}, treated: {{hazard_ratio: {{breaks: [1], values: [8, 0.05]}}}}",
    "late": f"{CONTROL}, treated: {{hazard_ratio: {{breaks: [1, 2], values: [0.5, 8, 0.05]}}}}",
    "weibull": f"{CONTROL}, treated: {{hazard: {{family: weibull, rate: 0.1, shape: 3}}}}",
    "third": f"{CONTROL}, treated: {{hazard_ratio: 0.5}}, c: {{log_hr: {{breaks: [1], values: [2, -3]}}}}",
}
X = {
    "idle": "0",
    "constant": "1",
    "by arm": "{control: 1.5, treated: -1}",
    "waning": "{breaks: [1], values: [2, -1]}",
    "waning in treated": "{control: 1, treated: {breaks: [1], values: [1, -2]}}",
}


def scenario_of(arms, x, n=100, w="{family: normal, mean: 1}", **keys):
    covariates = f"x: {{family: bernoulli, p: 0.5, log_hr: {X[x]}}}, z: {{family: normal, mean: 1, log_hr: 0.9}}, w: {w}"
    return build(
        f"{{arms: {{{ARMS[arms]}}}, covariates: {{{covariates}}}}}", n=n, follow_up=5, **keys
    )


def truths(scenario, estimator, options, seed=1):
    """Each target's estimate, and its true value or the reason why it has none."""
    found = {}
    for result in plug_in(estimator)(draw(scenario, seed), **options):
        if not isinstance(result, Details) and result.estimand:
            try:
                found[result.target] = result, scenario.truth(result.estimand)
            except NoTruth as reason:
                found[result.target] = result, str(reason)
    return found


Z, HR = "coefficient[z]", "log_hr"
CASES = [
    ("proportional", "by arm", {"covariates": ["x", "z"]}, Z, "lacks arm:x"),
    ("proportional", "by arm", {"covariates": ["arm*x", "z"]}, Z, 0.9),
    ("proportional", "by arm", {"covariates": ["z"], "strata": ["x"]}, Z, "lacks arm:x"),
    ("proportional", "by arm", {"covariates": ["z"], "strata": ["x", "arm"]}, Z, 0.9),
    ("proportional", "by arm", {"covariates": ["x*z"]}, "coefficient[x:z]", "lacks arm:x"),
    ("proportional", "by arm", {"covariates": ["arm*center(x)", "z"]}, Z, 0.9),
    ("proportional", "by arm", {"covariates": ["arm*center(x)", "z"]}, HR, "depends on x"),
    ("proportional", "waning", {"covariates": ["x", "z"]}, Z, "x changes over time"),
    ("proportional", "waning", {"covariates": ["x", "z"]}, HR, "x changes over time"),
    (
        "proportional",
        "waning",
        {"covariates": ["x", "z"], "time_varying": {"x": [2]}},
        HR,
        "x changes over time",
    ),
    ("proportional", "waning", {"covariates": ["x", "z"], "time_varying": {"x": [1, 2]}}, HR, HALF),
    ("proportional", "waning", {"covariates": ["x", "z"], "landmark": 1}, Z, 0.9),
    ("proportional", "waning", {"covariates": ["z"], "strata": ["x"]}, HR, HALF),
    (
        "proportional",
        "waning in treated",
        {"covariates": ["arm*x", "z"]},
        Z,
        "arm:x changes over time",
    ),
    (
        "proportional",
        "waning in treated",
        {"covariates": ["arm*x", "z"], "time_varying": {"arm:x": [1]}},
        Z,
        0.9,
    ),
    ("crossing", "idle", {"covariates": ["z"]}, Z, "not proportional"),
    ("crossing", "idle", {"covariates": ["z", "w"]}, "coefficient[w]", 0),
    ("crossing", "idle", {"covariates": ["z"], "strata": ["arm"]}, Z, 0.9),
    ("crossing", "idle", {"covariates": ["z"], "time_varying": {"arm": [1]}}, Z, 0.9),
    (
        "late",
        "idle",
        {"covariates": ["z"], "time_varying": {"arm": [1]}},
        "log_hr(0,1]",
        "not proportional",
    ),
    (
        "late",
        "idle",
        {"covariates": ["z"], "time_varying": {"arm": [1], "z": [1]}},
        "log_hr(0,1]",
        HALF,
    ),
    ("weibull", "idle", {"covariates": ["z"], "time_varying": {"arm": "log"}}, Z, 0.9),
    (
        "weibull",
        "idle",
        {"covariates": ["z"], "time_varying": {"arm": "time"}},
        Z,
        "not proportional",
    ),
    ("third", "idle", {"covariates": ["z"]}, "log_hr[treated]", "not proportional"),
    ("null", "constant", {"covariates": ["arm:x"]}, HR, "omits"),
    ("null", "constant", {"covariates": ["I(arm*x)"]}, HR, "x"),
    ("null", "constant", {"covariates": ["arm*x"]}, HR, 0),
    ("null", "constant", {"covariates": ["arm:w"]}, HR, 0),
    ("null", "constant", {"covariates": ["w", "w:z"]}, "coefficient[w]", "omits"),
    ("null", "constant", {"covariates": ["w", "I(w*z)"]}, "coefficient[w]", "only a transform"),
    ("proportional", "idle", {"covariates": ["I(z^2)"]}, HR, "only a transform"),
    ("proportional", "idle", {"strata": ["I(z > 1)"]}, HR, "omits the prognostic z"),
    ("proportional", "idle", {"covariates": ["z", "I(z^2)"]}, Z, 0.9),
    ("proportional", "idle", {"covariates": ["z", "I(z^2)"]}, "coefficient[I(z^2)]", 0),
    ("proportional", "idle", {"covariates": ["ns(z, 3)"]}, HR, HALF),
    (
        "proportional",
        "idle",
        {"covariates": ["ns(z, 3)"]},
        "coefficient[ns(z, 3)[2]]",
        "on the scale of",
    ),
]


@pytest.mark.parametrize(("arms", "x", "options", "target", "expected"), CASES)
def test_a_coefficient_has_a_truth_only_in_a_model_that_holds(arms, x, options, target, expected):
    n = 300 if arms == "weibull" else 6000  # a trend is slow to fit, and a late period needs events
    truth = truths(scenario_of(arms, x, n), "cox", options)[target][1]
    assert expected in truth if isinstance(expected, str) else truth == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arms", "covariates", "expected"),
    [
        ("crossing", ["z"], "not proportional"),
        ("proportional", ["center(z)"], "where center(z) is zero"),
    ],
)
def test_a_baseline_rate_needs_the_whole_model(arms, covariates, expected):
    found = truths(scenario_of(arms, "idle"), "weibull", {"covariates": covariates})
    assert expected in found["log_rate"][1]


def test_an_estimand_that_names_no_model_is_a_parameter_of_the_true_one():
    assert scenario_of("crossing", "waning").truth(Estimand("coefficient", covariate="z")) == 0.9


def test_an_idle_covariate_that_tells_of_the_arm_is_zero_only_if_it_stands_in_for_nothing():
    scenario = scenario_of("crossing", "constant", allocation={"propensity": {"w": 2}})
    assert scenario.truth(Estimand("coefficient", covariate="w", adjusted_for=("w",))) == 0
    with pytest.raises(NoTruth, match="omits"):
        scenario.truth(Estimand("coefficient", covariate="w:z", adjusted_for=("w:z", "arm:z")))
    null = scenario_of("null", "constant", allocation={"propensity": {"w": 2}})
    assert null.truth(Estimand("log_hazard_ratio", adjusted_for=("w",))) == 0
    with pytest.raises(NoTruth, match="omits"):
        null.truth(Estimand("log_hazard_ratio", adjusted_for=("w:x",)))


TERMS = [
    "x",
    "z",
    "x",
    "z",
    "w",
    "arm:x",
    "arm:z",
    "arm:w",
    "w:z",
    "x:z",
    "I(z^2)",
    "center(x)",
    "arm:center(x)",
    "I(arm*z)",
    "I(w*x)",
    "ns(z, 2)",
]
TIES_OF_W = [
    {},
    {},
    {"correlation": {"w": {"z": 0.7}}},
    {"allocation": {"propensity": {"w": 2}}},
    {"allocation": {"propensity": {"w": 2, "z": -2}}},
]


def random_truths(seed, n):
    """The results that have a true value, under a random scenario and a random model."""
    pick = random.Random(seed)
    arms = pick.choice(list(ARMS))
    x = pick.choice([name for name in X if arms != "third" or "treated" not in X[name]])
    terms = sorted(
        {
            *pick.sample(TERMS, pick.randint(0, 3)),
            *pick.choice([(), ("z",), ("x", "z"), ("x", "z", "arm:x")]),
        }
    )
    strata = pick.choice([[], [], ["x"], ["arm"], ["x", "arm"]])
    cuts = {
        t: pick.choice([[1], [1], [2], [1, 2]])
        for t in ["arm", *terms]
        if t not in strata and pick.random() < 0.4
    }
    options = {
        "covariates": terms,
        "strata": strata,
        "time_varying": cuts,
        "landmark": pick.choice([None, None, None, 1.5]),
    }
    try:
        found = truths(
            scenario_of(arms, x, n, **pick.choice(TIES_OF_W)),
            "cox",
            options | {"robust": True},
            seed,
        )
    except (Undefined, InputError):  # a model that cannot be fitted
        return []
    return [pair for pair in found.values() if not isinstance(pair[1], str)]


@pytest.mark.slow
def test_whatever_has_a_true_value_estimates_it():
    found = [pair for seed in range(80) for pair in random_truths(seed, 6000)]
    assert len(found) > 50
    assert max(abs(result.estimate - truth) / result.se for result, truth in found) < 4.5
