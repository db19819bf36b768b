"""An accepted key has an effect: for every built-in, each option and each key changes a result.

Every choice of a `Literal` or `bool` is tried. Another option needs a value in `VALUES`, and one
that works only beside others needs those in `BESIDE`.
"""

import inspect
import typing
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from simstudy import Details, InputError, Plot, Sample, Undefined
from simstudy.plugins.contract import as_results
from simstudy.plugins.lookup import built_in_names, find_estimator
from simstudy.plugins.signature import read_signature
from simstudy.runner.chunks import as_table
from simstudy.runner.loop import run_replicates
from simstudy.runner.recorder import Recorder
from simstudy.runner.resolve import work_of
from simstudy.scenario.build import build_scenario
from simstudy.study.load import load_study
from simstudy.study.methods import MethodReader
from simstudy.study.spec import MethodSpec

DESIGN = {
    "n": 180,
    "arms": {
        "a": {"hazard": {"family": "exponential", "rate": 0.15}},
        "b": {"hazard_ratio": 0.7},
        "c": {"hazard_ratio": 0.5},
    },
    "covariates": {
        "x": {"family": "normal", "log_hr": 0.5},
        "z": {"family": "bernoulli", "p": 0.5},
    },
    "follow_up": 20,
    "rounding": 0.25,
}
SCENARIO = build_scenario(DESIGN, Path())
DATA = SCENARIO.draw(np.random.default_rng(1))
READER = MethodReader(Path())

ALWAYS = {"covariates": ["x"], "times": [3], "horizon": 5, "draws": 100, "of": "exponential"}
ALWAYS["spending"] = "pocock"
VALUES = {
    "alpha": 0.2,
    "truth": 0.123,
    "estimand": "event_share",
    "null_value": 0.123,
    "covariates": ["x", "z"],
    "strata": ["z"],
    "times": [4],
    "horizon": 6,
    "draws": 150,
    "start": 2,
    "stop": 4,
    "at_risk": 30,
    "min_events": 8,
    "powers": [0, 1],
    "over": "b",
    "at": {"x": 1},
    "piecewise": {"x": [3]},
    "time_varying": {"x": [3]},
    "contrasts": {"twice": {"x": 2}},
    "landmark": 1,
    "stay": 0.9999,
    "change": 1e-9,
    "keep": ["z"],
    "survival": [0.6],
    "fraction_failed": [0.3],
    "bundle": 3,
    "df": 2,
    "rho": 2,
    "gamma": 2,
    "t_star": 2,
    "s_star": 0.7,
    "zero_before": 2,
    "weights": [[0, 2]],
    "of": "weibull",
    "max_failed": 0.4,
    "efficacy": [0.5, 2],
    "futility": [1.2],
    "spend_at": [2],
    "fractions": [0.9, 1],
    "max_events": 8,
}
INSTEAD = {
    ("adjusted_risk", "treatment_model"): ["z"],
    ("adjusted_risk", "censoring_model"): ["z"],
    ("adjusted_risk", "cluster"): "z",
    ("adjusted_risk", "trim"): 0.3,
    ("ipw_km", "trim"): 0.3,
    ("cox", "weights"): "exp(x)",
    ("cox", "cluster"): "z",
    ("cumulative_incidence", "cluster"): "z",
    ("fine_gray", "cluster"): "round(x)",
    ("fine_gray", "censoring_strata"): ["z"],
    ("gray", "alpha"): 1e-12,
    ("cox_frailty", "cluster"): "z",
    ("cox", "treatment_model"): ["z"],
    ("cox", "trim"): 0.3,
    ("logrank", "alpha"): 1e-12,
    ("maxcombo", "alpha"): 1e-12,
    ("km_quantile_bootstrap", "null_value"): -10.0,
}
BESIDE = {
    "adjusted_risk": {"normalise=False": {"weighting": "overlap"}, "beyond": {"times": [6]}},
    "bootstrap": {
        "weight": {"of": "nelson_aalen"},
        "max_failed": {"of": {"estimator": "km_quantile", "survival": [0.3, 0.35, 0.4]}},
    },
    "band": {
        "powers": {"weight": "survival"},
        "transform": {"weight": "standardised"},
        "transform=linear": {"correction": "leverage"},
        "beyond": {"stratified": False, "stop": 6},
        "weight=unweighted": {"stop": "last_event"},
        "multiplier=poisson": {"stop": "last_event"},
    },
    "cox": {
        "frequency": {"weights": "exp(x)"},
        **{k: {"treatment_model": ["x"]} for k in ("weighting", "trim", "over", "known_weights")},
    },
    "cox_backward": {key: {"covariates": ["x", "z"]} for key in ("stay", "change", "keep")},
    "cox_survival": {"baseline=efron": {"ties": "breslow"}},
    "kaplan_meier": {key: {"band": "hall_wellner"} for key in ("start", "stop")},
    "logrank": {
        "rho": {"weight": "fleming_harrington", "rho": 1},
        "gamma": {"weight": "fleming_harrington", "rho": 1},
        "t_star": {"weight": "modest", "t_star": 4},
        "s_star": {"weight": "modest", "s_star": 0.5},
        "combine": {"weight": "modest", "s_star": 0.5, "strata": ["z"]},
    },
    "maxcombo": {"combine": {"strata": ["z"]}},
    "pointwise_ci": {
        **{key: {"any_time": True} for key in ("start", "min_events", "stop", "at_risk")},
        "beyond": {"stratified": False, "times": [6]},
    },
    "proportional_hazards": {"draws": {"test": "supremum"}},
    "rmst": {"cap": {"horizon": 100}},
    "sequential": {
        "efficacy": {"spending": None, "efficacy": [3, 2]},
        "spending": {"spending": None, "efficacy": [0.5, 0.5]},
        "gamma": {"spending": "hwang_shih_decani", "gamma": -4},
        "rho": {"spending": "power", "rho": 0.2},
        "binding": {"futility": [1.5]},
        "information": {"fractions": [0.9, 1]},
        "max_events": {"information": "observed"},
    },
}
BESIDE["risk_band"] = BESIDE["band"]

NEEDS = {
    "pattern": {"at": {"x": 1}},
    "fleming_harrington": {"rho": 1},
    "modest": {"t_star": 4},
    "obrien_fleming": {"efficacy": None},
    "pocock": {"efficacy": None},
    "hwang_shih_decani": {"efficacy": None, "gamma": 1},
    "power": {"efficacy": None, "rho": 2},
}
"""Choices that are refused without a further option."""


def switching():
    """`DATA`, in which every second subject of the reference arm moves to the next at half time."""
    movers = np.flatnonzero((DATA.arm == 0) & (DATA.time > 0))[::2]
    stayers = np.setdiff1d(np.flatnonzero(DATA.time > 0), movers)
    rows, half = np.r_[stayers, movers, movers], DATA.time[movers] / 2
    return Sample(
        np.r_[DATA.time[stayers], half, DATA.time[movers]],
        np.r_[DATA.event[stayers], 0 * half, DATA.event[movers]],
        np.r_[DATA.arm[stayers], 0 * movers, 0 * movers + 1],
        arms=DATA.arms,
        covariates={name: values[rows] for name, values in DATA.covariates.items()},
        entry=np.r_[0 * stayers, 0 * half, half],
        subject=rows,
    )


def short_arm():
    """`DATA`, in which the second arm is followed only until time 4."""
    end = np.where(DATA.arm == 1, 4, np.inf)
    time, event = np.minimum(DATA.time, end), DATA.event & (DATA.time <= end)
    return Sample(time, event, DATA.arm, arms=DATA.arms, covariates=DATA.covariates)


def clustered():
    """`DATA` in clusters of five whose times are alike."""
    noisy = DATA.time + np.random.default_rng(1).normal(0, 6, len(DATA))
    return DATA._with(cluster=noisy.argsort().argsort() // 5)


def separated():
    """`DATA` with an x whose coefficient is infinite: nobody with x = 1 has an event."""
    x = (~DATA.event & (np.arange(len(DATA)) % 2 == 0)) * 1.0
    return Sample(DATA.time, DATA.event, DATA.arm, arms=DATA.arms, covariates={"x": x})


def cohort():
    """`DATA` with dropout, a competing cause and clusters."""
    rows = np.arange(len(DATA))
    cause = DATA.event * np.array([1, 1, 0, 1, 2])[rows % 5]
    given = {"arms": DATA.arms, "covariates": DATA.covariates, "cluster": rows // 3}
    return Sample(DATA.time, cause == 1, DATA.arm, cause=cause, **given)


def flat():
    """Twenty events in each arm, so that its curve is flat at exactly one half."""
    arm = np.arange(60) % 3
    return Sample((1 + np.arange(60)) ** 1.5, np.ones(60), arm, arms=DATA.arms)


@cache
def trials():
    """Many small trials with two looks: a bound that moves changes the decision of only a few."""
    design = DESIGN | {"n": 60, "rounding": None, "looks": [{"events": 6}, {"events": 40}]}
    scenario = build_scenario(design, Path())
    return [scenario.draw(np.random.default_rng(seed)) for seed in range(60)]


SAMPLES = {"beyond": short_arm, "exposure": switching, "allow_infinite": separated, "flat": flat}
SAMPLES |= {("adjusted_risk", key): cohort for key in ("censoring_model", "cluster")}
SAMPLES["adjusted_risk", "product_limit=False"] = cohort
SAMPLES |= {(name, "cluster"): cohort for name in ("cumulative_incidence", "fine_gray")}
SAMPLES["fine_gray", "censoring_strata"] = cohort
SAMPLES["cox_frailty"] = clustered


@cache
def options_of(name):
    return read_signature(find_estimator(name, Path()).load()).options


def choices(annotation):
    if annotation is bool:
        return [False, True]
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if typing.get_origin(annotation) is dict:
        return []
    return [choice for member in typing.get_args(annotation) for choice in choices(member)]


def changes():
    for name in built_in_names():
        options = options_of(name)
        for key in dict.fromkeys([*options, *MethodSpec.model_fields]):
            if key in ("estimator", "on_warning"):
                continue
            given = INSTEAD.get((name, key), VALUES.get(key))
            values = [] if given is None else [given]
            if key in options and not isinstance(VALUES.get(key), float):
                option = options[key]
                values += [c for c in choices(option.annotation) if c != option.default]
            for value in values or [inspect.Parameter.empty]:
                yield pytest.param(name, key, value, id=f"{name}-{key}={value}")


def outcome(name, entry, data, of_figures):
    """All that a study would store, or the figures' lines; else why there is no answer."""
    method = READER.read("m", {"estimator": name, **entry}, 0.05, ("x", "z"), DATA.arms)
    extra = {"rng": np.random.default_rng(1)} if "rng" in method.supplied else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            returned = method.bound()(data, **extra)
    except Undefined as reason:
        return str(reason)
    if of_figures:
        (details,) = (item for item in as_results(returned) if isinstance(item, Details))
        plots = [item.figure for item in details.build() if isinstance(item, Plot)]
        return [len(figure.axes[0].get_children()) for figure in plots]
    recorder = Recorder(method, SCENARIO)
    recorder.add((1, 0, 0), data, returned, None)
    recorder.settle()
    columns = as_table(recorder.columns()).to_pydict()
    del columns["null_value"], columns["warning"]  # these would change if it were ignored, too
    return {key: str(values) for key, values in columns.items()}


@pytest.mark.parametrize(("name", "key", "value"), [*changes()])
def test_it_changes_a_result_or_is_refused_before_the_run(name, key, value):
    assert value is not inspect.Parameter.empty, f"give {key} a value in VALUES"
    base = {k: v for k, v in ALWAYS.items() if k in options_of(name)}
    if name in ("band", "risk_band"):  # its times would take the place of its window
        base.pop("times", None)
    beside = BESIDE.get(name, {})
    base |= beside.get(key, {}) | beside.get(f"{key}={value}", {})
    places = (name, f"{key}={value}"), (name, key), key, name
    special = [SAMPLES[place] for place in places if place in SAMPLES]
    data, of_figures = special[0]() if special else DATA, key == "bundle"
    if key not in options_of(name) and key == "null_value" and "of" not in base:
        with pytest.raises(InputError, match="null_value"):
            READER.read("m", {"estimator": name, **base, key: value}, 0.05, None, None)
        return
    changed = base | NEEDS.get(str(value), {}) | {key: value}
    for sample in trials() if name == "sequential" else [data]:
        before, after = (outcome(name, entry, sample, of_figures) for entry in (base, changed))
        if after != before and not isinstance(after, str):
            break
    assert not isinstance(after, str), after
    assert after != before


@pytest.mark.parametrize(("on_warning", "usable"), [("fail", 0), ("keep", 1)])
def test_on_warning_serves_any_estimator(on_warning, usable):
    def warning(data):
        warnings.warn("careful", stacklevel=1)
        return {"estimate": 1}

    methods = {"m": {"estimator": warning, "on_warning": on_warning}}
    study = load_study({"scenario": DESIGN, "methods": methods})
    assert (
        run_replicates(work_of(study, study.settings[0]), ["m"], range(1, 2)).parts["m"].usable
        == usable
    )
