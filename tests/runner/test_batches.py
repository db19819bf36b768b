"""A batch form changes no result. The expected values are the estimator's own, sample by sample."""

import os
import time
import warnings
from functools import wraps
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import simstudy
from simstudy import Batch, Estimand, Estimate, Estimates, InputError, Undefined, batch_of
from simstudy.base import spaces
from simstudy.runner import loop
from simstudy.runner.chunks import as_table
from simstudy.runner.resolve import work_of
from simstudy.scenario.batches import counts_each, draw_batch
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO, run, stored, study

EVERY_KEY = Path(__file__).parents[1] / "release" / "every_scenario_key.yaml"
BUILT_INS = {
    "logrank": {"estimator": "logrank"},
    "one-sided": {"estimator": "logrank", "alternative": "harm"},
    "cox": {"estimator": "cox"},
    "margin": {"estimator": "cox", "alternative": "benefit", "null_value": 0.2, "ties": "breslow"},
}
COVARIATES = {
    "x": {"family": "uniform", "min": 1, "max": 4, "log_hr": 0.8},
    "z": {"family": "bernoulli", "p": 0.3, "log_hr": 0.5},
}


def parts(loaded, setting=0, replicates=range(1, 41), **how):
    spaces.forget()
    work = work_of(loaded, loaded.settings[setting])
    return loop.run_replicates(work, [m.label for m in work.methods], replicates, **how).parts


def rows(part):
    return as_table(part.columns).to_pandas()


def assert_same_by_every_route(loaded, monkeypatch, setting=0):
    """Returns the parts that were made in batches."""
    alone, together = parts(loaded, setting, singly=True), parts(loaded, setting)
    with monkeypatch.context() as patch:
        patch.setattr(loop, "_next_size", lambda *_: 7)
        in_sevens = parts(loaded, setting)
    for label, expected in alone.items():
        for found in (together[label], in_sevens[label]):
            pd.testing.assert_frame_equal(rows(found), rows(expected), check_exact=True)
            assert (found.usable, found.warned) == (expected.usable, expected.warned)
            assert found.traceback == expected.traceback
    return in_sevens


@pytest.mark.slow
def test_built_ins_give_the_same_bits_by_every_route_in_every_kind_of_scenario(monkeypatch):
    monkeypatch.chdir(EVERY_KEY.parent)
    given = yaml.safe_load(EVERY_KEY.read_text(encoding="utf-8"))
    loaded = load_study(given | {"methods": {"logrank": "logrank", "cox": "cox"}})
    batched = 0
    for setting in range(len(loaded.settings)):
        found = assert_same_by_every_route(loaded, monkeypatch, setting)
        assert [part.batch_fault for part in found.values()] == [None, None]
        batched += found["logrank"].timing.shared > 0
    assert batched > len(loaded.settings) / 2


@pytest.mark.parametrize(
    "keys",
    [
        {"n": 4},  # many samples have no test
        {"n": 12, "rounding": 5},  # ties, also between neighbouring samples
        {"n": 12, "accrual": {"duration": 20}, "cutoff": {"events": 7}},  # some have no sample
    ],
)
def test_awkward_samples_cost_themselves_alone(keys, monkeypatch):
    loaded = load_study(study(scenario=SCENARIO | keys, methods=BUILT_INS))
    found = assert_same_by_every_route(loaded, monkeypatch)
    assert all(part.timing.shared and not part.batch_fault for part in found.values())
    assert "rounding" in keys or rows(found["logrank"]).failure.notna().any()


@pytest.mark.parametrize("start", [None, {"family": "exponential", "rate": 0.3}])
def test_causes_clusters_and_looks_reach_a_batch_as_they_reach_a_sample(start):
    scenario = TRIAL | {"covariates": COVARIATES, "looks": [{"events": 4}, {"time": 8}]}
    scenario["competing"] = {"death": {"hazard": {"family": "exponential", "rate": 0.1}}}
    scenario["frailty"] = {"family": "gamma", "variance": 0.5, "cluster_size": 2}
    if start:
        scenario["arms"] = SCENARIO["arms"] | {"treated": {"hazard_ratio": 0.7, "start": start}}
    scenario = load_study(study(scenario=scenario)).settings[0].scenario
    batch = draw_batch(scenario, map(np.random.default_rng, range(9)))
    alone = Batch([scenario.draw(np.random.default_rng(seed)) for seed in range(9)])
    for found, expected in zip(batch.looks, alone.looks, strict=True):
        assert found.rows.frame.equals(expected.rows.frame)
        assert found[8].frame.equals(expected[8].frame)
        np.testing.assert_array_equal(found.starts, expected.starts)
    np.testing.assert_array_equal(batch.looks.times, alone.looks.times)
    np.testing.assert_array_equal(batch.looks.dropouts, alone.looks.dropouts)
    np.testing.assert_array_equal(counts_each(scenario, batch), list(map(scenario.counts, alone)))


@pytest.mark.parametrize("arms", [2, 3])
def test_cox_models_and_their_bootstrap(arms, monkeypatch):
    models = {
        "plain": {"covariates": ["x", "z"]},
        "fitted to each sample": {"covariates": ["ns(x, 2)", "arm*z"]},
        "strata": {"covariates": ["log(x)"], "strata": ["z"]},
        "within arms": {"covariates": ["x"], "strata": ["arm", "z"], "ties": "breslow"},
    }
    methods = {label: {"estimator": "cox", **options} for label, options in models.items()}
    third = {"other": {"hazard_ratio": 1.2}} if arms == 3 else {}
    keys = {"arms": SCENARIO["arms"] | third, "covariates": COVARIATES, "rounding": 0.5}
    loaded = load_study(study(scenario=SCENARIO | keys, methods=methods))
    for part in assert_same_by_every_route(loaded, monkeypatch).values():
        assert part.timing.shared > 10
        assert part.batch_fault is None

    # `test: score` changes no estimate, and keeps the resamples from the batch form.
    boot = {"estimator": "bootstrap", "draws": 40, "max_failed": 0.4, "interval": "bca"}
    found = []
    for of in (methods["plain"], methods["plain"] | {"test": "score"}):
        loaded = load_study(study(scenario=SCENARIO | keys, methods={"m": boot | {"of": of}}))
        found.append(rows(parts(loaded, replicates=range(1, 6))["m"]).query("target != 'arms'"))
    pd.testing.assert_frame_equal(*found, check_exact=True)
    assert found[0].se.notna().any()


TRIAL = SCENARIO | {"n": 40, "accrual": {"rate": 4}, "allocation": {"blocks": 2}}
ONE_SIDED = {"estimator": "logrank", "alternative": "benefit"}
DESIGNS = {
    "given": {"of": ONE_SIDED, "efficacy": [None, 1.5, 1.2], "futility": [-0.5, 0]},
    "solved again": {"of": ONE_SIDED, "efficacy": [3, 2, 1.5], "information": "observed"},
    "spent": {"of": "cox", "spending": "pocock", "alpha": 0.3, "failed_look": "continue"},
}


@pytest.mark.parametrize(
    "looks",
    [
        [{"events": 3}, {"events": 15}, {"events": 28}],  # some fail at first, and some fall short
        [{"entered": 20}, {"earlier": [{"events": 26}, {"events": 27}]}, {"time": 30}],
        [
            {"time": 6},
            {"later": [{"events": 12}, {"time": 12}]},
            {"earlier": [{"events": 27}, {"events": 30}]},
        ],
    ],
)
def test_trials_with_looks(looks, monkeypatch):
    fractions = {"fractions": [0.3, 0.6, 1]}
    methods = {
        label: {"estimator": "sequential", **design, **({} if label == "given" else fractions)}
        for label, design in DESIGNS.items()
    }
    scenario = TRIAL | {"looks": looks}
    for beside in ({}, {"not in batches": "exponential"}):
        loaded = load_study(study(scenario=scenario, methods=methods | beside))
        found = assert_same_by_every_route(loaded, monkeypatch)
        assert all(found[label].timing.shared > 10 for label in DESIGNS)
        assert not any(part.batch_fault for part in found.values())
    assert 0 < rows(found["given"]).query("target == 'futility[2]'").rejected.mean() < 1


def event_share(mischief=None):
    """A new estimator with a batch form, on whose results `mischief` is let loose."""

    def share(data, *, shift=0.0, scale=1.0):
        p = data.event.mean()
        if p < 0.55:
            raise Undefined("too few events")
        if p > 0.72:
            warnings.warn("many events", stacklevel=1)
        return Estimate("p", estimate=scale * p + shift, se=0.1, estimand=Estimand("event_share"))

    @batch_of(share)
    def in_batch(batch, *, shift):
        p = batch.sums(batch.rows.event) / np.diff(batch.starts)
        p[(p < 0.55) | (p > 0.72)] = np.nan
        se = np.full(len(batch), 0.1)
        results = Estimates("p", estimate=p + shift, se=se, estimand=Estimand("event_share"))
        return mischief(results) if mischief else results

    return share


def of_one(estimator, **entry):
    return load_study(study(methods={"m": {"estimator": estimator, **entry}}))


@pytest.mark.parametrize(
    "entry",
    [
        {},
        {"shift": 1.0, "scale": 1.0},
        {"on_warning": "keep"},
        {"truth": 0.5},
        {"null_value": 0.6},
        {"estimand": {"name": "survival", "time": 3, "average": "sample"}},
    ],
)
def test_a_plug_in_takes_the_route_and_keeps_its_failures_and_warnings(entry, monkeypatch):
    covariates = {"x": {"family": "normal", "log_hr": 0.5}}
    methods = {"m": {"estimator": event_share(), **entry}}
    loaded = load_study(study(scenario=SCENARIO | {"covariates": covariates}, methods=methods))
    part = assert_same_by_every_route(loaded, monkeypatch)["m"]
    assert part.timing.shared > 0
    assert "too few events" in set(rows(part).failure)
    assert "many events" in part.warned


def test_an_option_that_the_form_does_not_name_keeps_it_out(monkeypatch):
    part = assert_same_by_every_route(of_one(event_share(), scale=2.0), monkeypatch)["m"]
    assert part.timing.shared == 0


def test_a_function_that_copies_an_estimators_attributes_does_not_get_its_form(monkeypatch):
    share = event_share()
    other = wraps(share)(lambda data: {"estimate": 7.0})
    assert set(rows(parts(of_one(other))["m"]).estimate) == {7.0}


@pytest.mark.parametrize(
    ("mischief", "told"),
    [
        (lambda _: None, None),
        (lambda results: warnings.warn("odd", stacklevel=1) or results, None),
        (lambda results: Estimates("p", estimate=results.estimate, se=-results.se), None),
        (lambda _: 1 / 0, "ZeroDivisionError"),
        (lambda _: {"estimate": 1}, "returns Estimates"),
        (lambda _: Estimates(estimate=np.ones(999)), "a value for each sample"),
    ],
)
def test_a_form_in_trouble_costs_only_time(mischief, told, monkeypatch):
    part = assert_same_by_every_route(of_one(event_share(mischief)), monkeypatch)["m"]
    assert part.timing.shared == 0
    assert told in part.batch_fault if told else part.batch_fault is None


def test_a_form_that_disagrees_stops_the_run(tmp_path):
    def doubled(results):
        results.se = 2 * results.se
        return results

    with pytest.raises(InputError, match=r"the se of 'p' is 0\.1, but 0\.2 in the batch"):
        run(study(methods={"m": {"estimator": event_share(doubled)}}), tmp_path)


def test_a_form_is_refused_where_it_could_not_serve():
    with pytest.raises(InputError, match="takes `rng` cannot have a batch form"):
        batch_of(lambda data, rng: {})
    with pytest.raises(InputError, match="takes `tau`, but its estimator does not"):
        batch_of(lambda data: {})(lambda batch, tau: None)


@pytest.mark.slow
@pytest.mark.parametrize(("trouble", "reason"), [("hang", "time limit"), ("crash", "died")])
def test_a_sample_that_loses_the_worker_in_a_batch_costs_one_replicate(trouble, reason, tmp_path):
    def first_time(data):
        return {"estimate": data.time[0]}

    plain = run(study(methods={"m": {"estimator": first_time}}), tmp_path / "plain")
    expected = stored(plain.store.folder).estimate.to_numpy(copy=True)
    fatal = expected[20]

    def fragile(data):
        if data.time[0] == fatal:
            time.sleep(600) if trouble == "hang" else os._exit(3)
        return first_time(data)

    @batch_of(fragile)
    def in_batch(batch):
        return Estimates(estimate=np.array([fragile(one)["estimate"] for one in batch]))

    run(study(methods={"m": {"estimator": fragile}}, time_limit=1), tmp_path / "out")
    found = stored(tmp_path / "out")
    expected[20] = np.nan
    np.testing.assert_array_equal(found.estimate, expected)
    assert reason in found.failure[20]


def test_workers_and_replay_give_the_stored_rows(tmp_path):
    given = study(replicates=600, methods=BUILT_INS)
    results = run(given, tmp_path / "one")
    run(given, tmp_path / "two", jobs=2)
    pd.testing.assert_frame_equal(
        stored(tmp_path / "one"), stored(tmp_path / "two"), check_exact=True
    )
    assert simstudy.replay(results, scenario=1, replicate=333).notes == []
    assert (results.timing.n_used > 590).all()
