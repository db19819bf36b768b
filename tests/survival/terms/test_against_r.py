"""Models with transforms give R's fit, and R's curves for subjects who are put in."""

import pickle
import re

import numpy as np
import pytest

from simstudy import InputError, Undefined, survival
from tests.survival.terms.samples import R, close, sample

DATA = sample()
UNSTRATIFIED = [terms for terms in R["models"] if "strata" not in terms]


def pattern_for(terms):
    return {name: value for name, value in R["at"].items() if re.search(rf"\b{name}\b", terms)}


@pytest.mark.parametrize("terms", R["models"])
def test_the_fit_and_a_patterns_curve(terms):
    fit, r = survival.fit_cox(DATA, [terms], ties="breslow"), R["models"][terms]
    close(fit.coefficients, r["coef"])
    close(fit.se, r["se"])
    for model in (fit, pickle.loads(pickle.dumps(fit))):
        close(model.predict(pattern_for(terms), "1").at(4), [r["survival"], r["survival_se"]])


@pytest.mark.parametrize("terms", UNSTRATIFIED)
def test_adjusted_curves_put_in_each_arm_and_any_subjects(terms):
    def curves(**whom):
        found = survival.adjusted_curves(DATA, [terms], times=[4], stratified=False, **whom)
        return found.survival[:, 0]

    r = R["models"][terms]
    close(curves(), r["direct"])
    close(curves(over="1"), r["treated"])
    close(curves(over=R["population"]), r["standard"])
    close(curves(at=pattern_for(terms))[1], r["survival"])
    close(np.sort(survival.fit_weibull(DATA, [terms]).coefficients), r["weibull"], 1e-7)


def test_with_no_pattern_the_columns_are_at_their_means():
    fit = survival.fit_cox(DATA, ["ns(age, 3)", "log(size)"], ties="breslow")
    close(fit.predict().at(4)[0], R["at_means"])


def test_a_band_lies_around_the_same_difference():
    terms = "age + I(arm*age)"
    rng = np.random.default_rng(1)
    (band,) = survival.difference_bands(DATA, [terms], stratified=False, rng=rng, draws=100)
    control, treated = R["models"][terms]["direct"]
    close(band.estimate[band.time.searchsorted(4, "right") - 1], treated - control)


def test_weights_and_strata_take_transforms():
    close(survival.ipw_curves(DATA, ["ns(age, 3)"], times=[4]).survival[:, 0], R["ipw"])
    close(survival.logrank(DATA, strata=["I(age > 60)"]).statistic, R["logrank"])
    with pytest.raises(InputError, match="its own probability"):
        survival.ipw_curves(DATA, ["I(arm*age)"])


@pytest.mark.parametrize(("level", "term"), [("last", "C(centre)"), ("first", "C(-centre)")])
def test_a_level_without_events_leaves_the_arm_its_limit(level, term):
    with pytest.raises(Undefined, match=r"infinite coefficient.*allow_infinite=true"):
        survival.fit_cox(DATA, [term])
    fit, r = survival.fit_cox(DATA, [term], allow_infinite=True), R["no_events"][level]
    close(fit.effect()[:2], [r["coef"], r["se"]], 1e-6)
    close(fit.test("arm", "lr").statistic, r["lr"], 1e-6)
    arm, *levels = fit.targets()
    assert "failure" not in arm.effect
    assert "infinite" in levels[-1].effect["failure"]
    assert np.isinf(fit.table()["log_hr"].iloc[-1])
    for refused in (fit.predict, lambda: fit.test(term), lambda: survival.schoenfeld_test(fit)):
        with pytest.raises(Undefined, match="infinite"):
            refused()


def test_in_that_limit_the_levels_rows_count_for_nothing():
    # Algebra: their risk scores tend to 0, and they have no events.
    others = DATA.take(DATA.covariates["centre"] != 9)
    for robust, how in [(True, {}), (False, {"test": "score", "interval": "profile"})]:
        limit = survival.fit_cox(DATA, ["C(centre)"], allow_infinite=True, robust=robust)
        exact = survival.fit_cox(others, ["C(centre)"], robust=robust)
        close(limit.effect(**how), exact.effect(**how), 1e-6)
