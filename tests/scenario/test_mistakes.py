"""Each mistake is refused with its cause, and with the path to its key."""

# ruff: noqa: E501 -- a case of a table stays on one line

import pytest

from simstudy import InputError
from simstudy.scenario.topics import ScenarioSpec, families
from tests.scenario.designs import TRIAL, build

A = "a: {hazard: {family: exponential, rate: 0.1}}"
XZ = "covariates: {x: {family: normal}, z: {family: normal}, w: {family: normal}}"


def hazard(keys):
    return f"arms: {{a: {{hazard: {{{keys}}}}}}}"


def second(keys):
    return f"arms: {{{A}, b: {{{keys}}}}}"


def covariate(keys):
    return f"covariates: {{x: {{{keys}}}}}"


MISTAKES = [
    ("n: 0", "n", "greater than or equal to 1"),
    ("n: 1", "n", "leaves the arm 'treated' empty"),
    ("n: 100000000", "n", "10000000"),
    ("n: null", "", "'n' is missing"),
    ("arms: {}", "", "'arms' is missing"),
    ("arms: [a, b]", "arms", "should map"),
    ("folow_up: 3", "folow_up", "did you mean 'follow_up'"),
    ("options: {a: 1}", "options", "belongs with a 'generator'"),
    ("allocation: randon", "allocation", "did you mean 'random'"),
    ("allocation: {blocks: 3}", "allocation.blocks", "cannot hold"),
    ("allocation: {propensity: {y: 1}}", "allocation.propensity.y", "unknown covariate"),
    (
        covariate("family: normal, mean: {control: 0, treated: 1}")
        + "\nallocation: {propensity: {x: 1}}",
        "covariates.x.mean",
        "propensity",
    ),
    (hazard("family: wiebull"), "arms.a.hazard.family", "did you mean 'weibull'"),
    (hazard("family: exponential"), "arms.a.hazard", "needs one of rate, median"),
    (hazard("family: exponential, rate: 1, median: 2"), "arms.a.hazard.median", "not both"),
    (hazard("family: exponential, rate: -1"), "arms.a.hazard.rate", "greater than 0"),
    (hazard("family: exponential, rate: .nan"), "arms.a.hazard.rate", "finite"),
    (hazard("family: exponential, rate: true"), "arms.a.hazard.rate", "not true or false"),
    (hazard("family: exponential, rate: 1, cure: 0.2"), "arms.a", "would be infinite"),
    (hazard("family: gompertz, rate: 1, shape: -1"), "arms.a", "would be infinite"),
    (
        hazard("family: piecewise, breaks: [2, 1], rates: [1, 1, 1]"),
        "arms.a.hazard.breaks",
        "increasing",
    ),
    (hazard("family: piecewise, breaks: [2], rates: [1]"), "arms.a.hazard.rates", "2 values"),
    (
        hazard(
            "family: mixture, weights: [1, 1], components: [{family: uniform, max: 1}, {family: uniform, max: 2}]"
        ),
        "arms.a.hazard.weights",
        "sum to 1",
    ),
    (
        hazard(
            "family: mixture, weights: [1, 0], components: [{family: uniform, max: 1}, {family: uniform, mx: 2}]"
        ),
        "arms.a.hazard.components.1.mx",
        "did you mean 'max'",
    ),
    ("arms: {a: {}, b: {}}", "arms.a", "needs a 'hazard'"),
    ("arms: {a: {hazard_ratio: 2}}", "arms.a.hazard_ratio", "reference"),
    (second("hazard_ratio: 0"), "arms.b.hazard_ratio", "greater than 0"),
    (
        second("hazard_ratio: {breaks: [1], value: [1, 2]}"),
        "arms.b.hazard_ratio.value",
        "did you mean 'values'",
    ),
    (
        second("hazard_ratio: 2, hazard: {family: uniform, max: 1}"),
        "arms.b.hazard_ratio",
        "not both",
    ),
    (second("share: 1"), "arms", "leave nothing"),
    (second("share: 0"), "arms.b.share", "greater than 0"),
    (
        second("start: {family: uniform, max: 1}") + "\nentry: {family: uniform, max: 1}",
        "arms.b.start",
        "cannot be combined",
    ),
    (f"arms: {{{A}, {', '.join(f'b{k}: {{}}' for k in range(20))}}}", "arms", "limit of 20"),
    (
        covariate("family: bernoulli, p: {control: 0.4, treatd: 0.6}"),
        "covariates.x.p.treatd",
        "did you mean 'treated'",
    ),
    (
        covariate("family: bernoulli, p: {control: 0.4}"),
        "covariates.x.p",
        "no value for the arm 'treated'",
    ),
    (
        covariate("family: bernoulli, p: {control: 0.4, treated: 6}"),
        "covariates.x.p.treated",
        "less than or equal to 1",
    ),
    (covariate("family: uniform, min: 2"), "covariates.x.max", "greater than 'min'"),
    (covariate("family: normal, log_hr: [0, 1]"), "covariates.x.log_hr", "no levels"),
    (
        covariate("family: categorical, levels: [a, b], log_hr: 1"),
        "covariates.x.log_hr",
        "each of a, b",
    ),
    (covariate("family: categorical, levels: [a, b], p: [0.5, 0.6]"), "covariates.x.p", "sum to 1"),
    (covariate("family: normal, mean: 2000, log_hr: 1"), "covariates.x.log_hr", "centre"),
    ("covariates: {time: {family: normal}}", "covariates.time", "cannot be called"),
    (XZ + "\ncorrelation: -0.6", "correlation", "not positive definite"),
    (XZ + "\ncorrelation: {x: {y: 0.1}}", "correlation.x.y", "unknown covariate"),
    ("censoring: {family: exponential, proportion: 30}", "censoring.proportion", "less than 1"),
    (
        "censoring: {family: exponential, rate: 1, log_hr: {x: 1}}",
        "censoring.log_hr.x",
        "unknown covariate",
    ),
    (
        "{censoring: {family: exponential, proportion: {control: 0.7, treated: 0.1}}, follow_up: 5}",
        "censoring.proportion.treated",
        "between 0.7788",
    ),
    (
        "{censoring: {family: exponential, proportion: 0.3}, cutoff: {events: 9}}",
        "censoring.proportion",
        "already decides",
    ),
    ("cutoff: {events: 201}", "cutoff.events", "more than the 200 subjects"),
    ("{cutoff: {events: 100}, follow_up: 5}", "cutoff.events", "only 61.5 events"),
    ("cutoff: {events: 9, time: 3}", "cutoff.time", "not both"),
    ("accrual: {duration: 5, breaks: [6], rates: [1, 2]}", "accrual.breaks", "before the end"),
    ("entry: {family: uniform, min: 100, max: 200}", "entry", "free of the event at entry"),
    ("entry: {family: uniform, max: 2, cure: 0.1}", "entry", "never enter"),
]


@pytest.mark.parametrize(("keys", "path", "message"), MISTAKES)
def test_a_mistake_is_refused(keys, path, message):
    with pytest.raises(InputError, match=message) as refusal:
        build(TRIAL, keys)
    assert ".".join(map(str, refusal.value.path)) == path


def test_the_schema_describes_every_key():
    schema = ScenarioSpec.model_json_schema()
    for model in (schema, *schema["$defs"].values()):
        for key, entry in model["properties"].items():
            assert key == "family" or entry["description"], key
    assert all(model.__doc__ for kind in families().values() for model in kind.values())
