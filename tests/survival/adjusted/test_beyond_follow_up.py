"""Curves after an arm's follow-up has ended. Arm 1 is followed to time 5, and arm 0 to 11."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import InputError, Sample, Undefined, survival
from simstudy.plugins.lookup import find_estimator

DATA = Sample(
    [1, 2, 3, 4, 6, 7, 8, 9, 11, 0.5, 1.5, 2.5, 3.5, 5],
    [1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0],
    [0] * 9 + [1] * 5,
    covariates={"x": [1, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 1, 0]},
)
# R: f <- coxph(Surv(time, event) ~ arm + x, ties = "breslow"), and then the row means of
# summary(survfit(f, newdata = transform(d, arm = 1), ctype = 1), times = c(7, 11))$surv
ARM_1_IN_R = [0.09748606, 0.02571785]


def pointwise(tmp_path, **options):
    results = find_estimator("pointwise_ci", tmp_path).load()(DATA, covariates=["x"], **options)
    return {each.target: each for each in results[:-1]}


def band(**options):
    return survival.difference_bands(DATA, ["x"], rng=np.random.default_rng(1), **options)[0]


def test_the_refusal_names_both_options(tmp_path):
    found = pointwise(tmp_path, times=[7], stratified=False)
    assert found["survival[0](7)"].failure is None
    assert "`beyond: carry`" in found["survival[1](7)"].failure
    assert "`beyond: model`" in found["difference(7)"].failure
    with pytest.raises(Undefined, match=r"arm '1'.*beyond: carry.*beyond: model"):
        band(times=[7])


def test_an_unstratified_model_goes_on_while_any_arm_is_followed(tmp_path):
    found = pointwise(tmp_path, times=[7, 11, 12], stratified=False, beyond="model")
    assert_allclose([found[f"survival[1]({t})"].estimate for t in (7, 11)], ARM_1_IN_R, atol=1e-7)
    assert "in every arm" in found["survival[1](12)"].failure
    assert pointwise(tmp_path, stratified=False, beyond="model")["difference"].stop == 11
    assert band(stop=20, stratified=False).stop == 5
    longer = band(stop=20, stratified=False, beyond="model")
    assert longer.stop == 11
    assert longer.estimate[-1] == pytest.approx(found["difference(11)"].estimate)


def test_carry_holds_the_last_value_and_its_se(tmp_path):
    found = pointwise(tmp_path, times=[5, 7, 30], beyond="carry")
    at_5, at_30 = found["survival[1](5)"], found["survival[1](30)"]
    assert (at_30.estimate, at_30.se) == (at_5.estimate, at_5.se)
    assert band(stop=30, beyond="carry").stop == 30
    listed = band(times=[7], beyond="carry")
    assert listed.estimate == pytest.approx([found["difference(7)"].estimate])
    crude = survival.unadjusted_curves(DATA, times=[30], beyond="carry")
    assert crude.arm(1).point(30)["estimate"] == pytest.approx(4 / 5 * 3 / 4 * 1 / 2)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"beyond": "model", "stop": 7}, "needs `stratified: false`"),
        ({"beyond": "carry"}, "give a time as stop"),
        ({"times": [2], "stop": 4}, "take the place of the window"),
        ({"times": [2], "min_events": 2}, "take the place of the window"),
        ({"min_events": 0}, "1 or more"),
    ],
)
def test_options_that_could_have_no_effect_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        band(**options)


def test_the_window_waits_for_min_events_in_every_arm():
    starts = [survival.band_window(DATA, stop=5, min_events=k).time[0] for k in (1, 2, 3)]
    assert starts == [1, 2, 4]
    with pytest.raises(Undefined, match="fewer than 4 events in arm '1'; lower min_events"):
        survival.band_window(DATA, stop=5, min_events=4)
