"""The fitted models: against R, and against the values that made the data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from simstudy import Estimand, Sample
from simstudy.planning.like.ties import recording_step
from simstudy.scenario.build import build_scenario
from tests.planning.like.drafts import cohort, drafted

R = json.loads((Path(__file__).parent / "reference" / "models.json").read_text())
"""R's survreg, coxph, glm, multinom and optim, by reference/models.R."""
DIGITS = {"rel": 2e-5, "abs": 1e-7}


@pytest.fixture(scope="module")
def three_arms():
    data = pd.DataFrame(R["three_arms"]["data"])
    return drafted(data, ["arm*x", "stage"], competing_value=2)[0]


@pytest.mark.parametrize("cause", ["event", "competing"])
def test_each_causes_weibull_model_is_rs(three_arms, cause):
    if cause == "event":
        hazard, arms = three_arms["arms"]["a"]["hazard"], three_arms["arms"]
        effects = {name: keys["log_hr"] for name, keys in three_arms["covariates"].items()}
    else:
        hazard, effects, arms = map(three_arms["competing"]["2"].get, ("hazard", "log_hr", "arms"))
    r = R["three_arms"][cause]
    b = r["log_hr"]
    assert [hazard["shape"], hazard["scale"]] == approx([r["shape"], r["scale"]], **DIGITS)
    assert [arms[arm]["log_hr"] for arm in "bc"] == approx([b["armb"], b["armc"]], **DIGITS)
    assert effects["stage"] == approx([0, b["stageII"], b["stageIII"]], **DIGITS)
    slopes = {"a": b["x"], "b": b["x"] + b["armb:x"], "c": b["x"] + b["armc:x"]}
    assert effects["x"] == approx(slopes, **DIGITS)


@pytest.mark.parametrize("arm", "bc")
def test_the_model_of_treatment_is_rs_with_the_intercept_that_the_shares_give(three_arms, arm):
    r, ours = R["three_arms"]["treatment"][arm], three_arms["allocation"]["propensity"]
    assert ours["x"][arm] == approx(r["x"], abs=1e-5)
    assert ours["stage"][arm] == approx([0, r["stageII"], r["stageIII"]], abs=1e-5)
    share = np.mean(np.equal(R["three_arms"]["data"]["arm"], arm))
    assert three_arms["arms"][arm]["share"] == approx(share)


def test_censoring_is_rs_cox_model_with_its_poisson_rates(three_arms):
    r, ours = R["three_arms"]["censoring"], three_arms["censoring"]
    assert three_arms["follow_up"] == 12
    assert ours["breaks"] == r["breaks"]
    assert [ours["log_hr"]["x"], *ours["log_hr"]["stage"][1:]] == approx(r["log_hr"], **DIGITS)
    for arm, rates in zip("abc", r["rates"], strict=True):
        assert ours["rates"][arm] == approx(rates, **DIGITS)


def test_a_spline_with_a_changing_effect_and_delayed_entry_is_rs():
    r = R["turning"]
    keys = drafted(pd.DataFrame(r["data"]), ["x"], entry="entry")[0]
    effect, hazard = keys["arms"]["1"]["log_hr"], keys["arms"]["0"]["hazard"]
    assert (len(hazard["knots"]) - 1, effect["breaks"]) == (r["df"], r["cuts"])
    assert [*effect["values"], keys["covariates"]["x"]["log_hr"]] == approx(r["log_hr"], abs=1e-5)
    scenario = build_scenario({"n": 10, "arms": {"0": {"hazard": hazard}}}, Path())
    ours = [scenario.truth(Estimand("cumulative_hazard", time=time)) for time in r["times"]]
    assert ours == approx(r["cumulative_hazard"], rel=1e-4)


def test_coarse_times_give_the_model_of_the_exact_ones():
    # Fitted to the recorded times, the scale would be half a step, or a tenth, too long.
    exact = cohort(3000, dropout=np.inf)
    fine, coarse = (
        drafted(data, ["x"])[0] for data in (exact, exact.assign(time=2 * np.ceil(exact.time / 2)))
    )
    assert coarse["rounding"] == 2 and "rounding" not in fine and "censoring" not in fine
    for key in ("shape", "scale"):
        ours, target = (keys["arms"]["0"]["hazard"][key] for keys in (coarse, fine))
        assert ours == approx(target, rel=0.025)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([3, 3, 12, 24], 3),
        ([0, 0, 5, 7], 1),
        ([0.03, 0.03, 0.07, 0.13], 0.01),
        (np.array([9, 9, 10, 4000]) / 365.25, 1 / 365.25),
        ([1, 2, 3, 4], None),
        ([1, 1, np.pi, np.e], None),
    ],
)
def test_the_step_of_recording(times, step):
    assert recording_step(Sample(times, [1] * 4)) == approx(step)


def test_delayed_entry_gives_back_the_population_before_truncation():
    everyone = cohort(4000, dropout=np.inf)
    entry = np.random.default_rng(2).uniform(0, 10, 4000)
    seen = everyone.assign(entry=entry)[everyone.time > entry]
    keys, table, _ = drafted(seen, ["x"], entry="entry")
    error = 3 / np.sqrt(len(seen))
    assert seen.x.mean() < everyone.x.mean() - error / 2
    assert table.x.mean() == approx(everyone.x.mean(), abs=error / 2)
    assert keys["arms"]["1"]["share"] == approx(everyone.arm.mean(), abs=error / 4)
    waits = build_scenario({"n": 10, "arms": {"all": {"hazard": keys["entry"]}}}, Path())
    assert (seen.entry > 5).mean() < 0.5 - error
    assert waits.truth(Estimand("survival", time=5)) == approx(0.5, abs=error / 2)


def test_events_that_nobody_could_have_seen_are_pointed_out():
    everyone = cohort(600, dropout=np.inf).assign(entry=np.linspace(4, 6, 600))
    notes = drafted(everyone[everyone.time > everyone.entry], entry="entry")[2]
    assert "have an event before anyone has entered" in notes


def test_a_covariate_that_separates_the_arms_is_left_out_of_treatment_with_a_note():
    data = cohort(200)
    data["stage"] = data.stage.mask((data.arm == 1) & (data.stage == "III"), "I")
    keys, _, notes = drafted(data, ["x", "stage"])
    assert list(keys["allocation"]["propensity"]) == ["x"]
    assert "The model of treatment leaves out stage" in notes


def test_censoring_that_the_year_of_entry_all_but_fixes():
    # With a closing date, the risk scores of censoring span more digits than a float has.
    data = cohort(600, dropout=np.inf).assign(year=np.arange(600) % 35 + 1960)
    stay = 1996 - data.year - np.random.default_rng(2).uniform(0, 1.5, 600)
    data = data.assign(event=1 * (4 * data.time < stay), time=np.minimum(4 * data.time, stay))
    keys, table, _ = drafted(data, ["year"])
    censoring, own = keys["censoring"], data[data.arm == 0]
    (year,) = table.columns
    slope, centre = censoring["log_hr"][year], data.year.min() - table[year].min()
    assert slope * 34 > 40
    last = censoring["breaks"][-1]  # the rate after it is dropouts over weighted time at risk
    exposure = np.exp(slope * (own.year - centre)) @ np.maximum(own.time - last, 0)
    left = (own.event == 0) & own.time.between(last, data.time.max(), inclusive="neither")
    assert censoring["rates"]["0"][-1] == approx(left.sum() / exposure, rel=1e-3)
