"""What R lacks: held to naive.py, to its numerical derivatives, and to algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.weighting import augmentation, risk
from tests.survival.weighting import naive

METHODS = ("gformula", "iptw", "aiptw")
TERMS = ["x", "z"]


def cohort(arms=2, causes=2, n=60, **more):
    """Times on a grid of halves, so that events and censorings are tied in every way."""
    rng = np.random.default_rng(11)
    x, z = rng.uniform(-1.5, 1.5, n), rng.integers(0, 2, n)
    arm = (x[:, None] * np.arange(arms) / (arms - 1) + rng.gumbel(size=(n, arms))).argmax(axis=1)
    rates = np.exp(np.c_[0.3 * x - 2.5, 0.3 * z - 0.2 * arm - 2.2, -0.2 * x - 2.8])
    latent = rng.exponential(1 / rates[:, : causes + 1])
    time = np.minimum(np.ceil(latent.min(axis=1) * 2) / 2, 8)
    cause = np.where(latent.min(axis=1) > 8, 0, latent.argmin(axis=1))
    return Sample(time, cause == 1, arm, covariates={"x": x, "z": z}, cause=cause, **more)


POPULATIONS = [
    (2, 2, {"normalise": False}),
    (2, 1, {"normalise": True}),
    (3, 2, {"normalise": True, "weighting": "overlap"}),
    (2, 1, {"normalise": False, "weighting": "overlap"}),
    (3, 1, {"normalise": False, "over": "1"}),
    (2, 2, {"normalise": True, "trim": 0.3}),
    (2, 2, {"normalise": True, "trim": 0.3, "over": "0"}),
]


def ours(data, method, times, **options):
    if method == "gformula":
        options.pop("normalise", None)
    return survival.adjusted_risks(data, TERMS, method=method, times=times, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize(("arms", "causes", "options"), POPULATIONS)
def test_the_estimates_follow_their_definitions(arms, causes, options, limit, method):
    data, times = cohort(arms, causes), [1, 2.7, 4, 8]
    expected = [naive.risks(data, t, np.ones(60), method, limit=limit, **options) for t in times]
    found = ours(data, method, times, product_limit=limit, **options)
    assert_allclose(found.risk.T, expected, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("arms", "causes", "options"), POPULATIONS)
def test_the_covariance_is_that_of_the_derivatives_in_the_case_weights(
    arms, causes, options, method
):
    data = cohort(arms, causes, cluster=np.arange(60) % 6)  # clusters keep the refits few
    errors = naive.influence(data, 4, method, data.cluster, **options)
    found = ours(data, method, [2, 4, 6], product_limit=False, cluster=True, **options)
    assert_allclose(found.covariance[:, :, 1], errors.T @ errors, atol=1e-9)


def test_without_clusters_each_subject_is_one():
    data = cohort(cluster=np.arange(60) % 6)
    errors = naive.influence(data, 4, "aiptw", np.arange(60), normalise=False)
    found = ours(data, "aiptw", [4], product_limit=False)
    assert_allclose(found.covariance[:, :, 0], errors.T @ errors, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("causes", [1, 2])
def test_with_no_covariates_each_method_is_aalen_and_johansens(method, causes):
    data, times = cohort(3, causes), [1, 3, 6]
    found = survival.adjusted_risks(
        data, stratified=True, method=method, times=times, product_limit=True
    )
    assert_allclose(found.risk, survival.aalen_johansen(data, times=times).risk, atol=1e-12)


@pytest.mark.parametrize("method", ["iptw", "aiptw"])
def test_with_no_censoring_or_covariates_a_risk_is_a_proportion(method):
    data = Sample([1, 2, 3, 4, 5, 6, 7, 8], np.ones(8), [0, 1, 0, 0, 1, 1, 0, 1])
    found = survival.adjusted_risks(data, method=method, times=[4])
    assert_allclose(found.risk[:, 0], [0.75, 0.25])
    assert_allclose(found.se[:, 0], np.sqrt(0.75 * 0.25 / 4))


@pytest.mark.parametrize("method", ["iptw", "aiptw"])
def test_an_arm_without_dropout_needs_no_weights_for_it(method):
    data = cohort(causes=1, n=120)
    data = data.take((data.arm == 0) | data.event | (data.time == 8))
    pooled, apart = (
        survival.adjusted_risks(
            data, TERMS, method=method, times=[5], censoring_model=terms, product_limit=False
        )
        for terms in (["x"], ["x", "strata(arm)"])
    )
    assert_allclose(pooled.risk, apart.risk, atol=1e-7)
    assert_allclose(pooled.se, apart.se, atol=1e-6)


def test_the_treatment_model_is_the_outcomes_without_the_arm():
    data, terms = cohort(), ["arm:x", "z", "strata(arm)"]
    left_out, given = (
        survival.adjusted_risks(data, terms, times=[4], treatment_model=model, censoring_model=[])
        for model in (None, TERMS)
    )
    assert_allclose(left_out.covariance, given.covariance)


def test_curves_hold_each_event_time_or_are_thinned_and_computed_in_parts(monkeypatch):
    data = cohort(n=300)
    data = Sample(
        data.time + np.arange(300) / 1e3, data.event, data.arm, covariates=data.covariates
    )
    whole = ours(data, "aiptw", None)
    assert whole.time.tolist() == [0, *sorted(data.time[data.event])]
    monkeypatch.setattr(risk, "_CELLS", 7 * 300)
    thinned = ours(data, "aiptw", None)
    places = whole.time.searchsorted(thinned.time)
    assert (len(places), places[0], places[-1]) == (20, 0, len(whole.time) - 1)
    assert_allclose(thinned.risk, whole.risk[:, places], atol=1e-12)
    assert_allclose(thinned.covariance, whole.covariance[:, :, places], atol=1e-12)


def test_only_a_shared_baseline_reaches_past_an_arms_follow_up():
    data = cohort()
    data = data.take((data.arm == 0) | (data.time <= 5))
    assert "estimate" in ours(data, "gformula", [6]).difference().point(6)
    by_arm = survival.adjusted_risks(data, ["strata(arm)"], method="gformula", times=[6])
    for fit in (by_arm, ours(data, "iptw", [6]), ours(data, "aiptw", [6])):
        assert "follow-up in arm '1' ends" in fit.difference().point(6)["failure"]


def test_with_delayed_entry_the_g_formula_is_the_direct_adjusted_curve():
    data = cohort(causes=1)
    data = cohort(causes=1, entry=data.time * (np.arange(60) % 3) / 4)
    direct = survival.adjusted_curves(data, TERMS, times=[3, 6], stratified=False)
    found = ours(data, "gformula", [3, 6], product_limit=False)
    assert_allclose(found.risk, 1 - direct.survival, atol=1e-10)
    with pytest.raises(InputError, match="the method gformula does"):
        ours(data, "aiptw", [3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tmle"}, "method"),
        ({"method": "gformula", "known_models": True}, "known_models is for iptw and aiptw"),
        ({"method": "gformula", "normalise": True}, "normalise is for iptw and aiptw"),
        ({"censoring_model": ["strata(z)"]}, "write z as a term"),
        ({"treatment_model": ["arm:x"]}, "its own probability"),
        ({"times": [-1]}, "from 0 up"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        survival.adjusted_risks(cohort(), TERMS, **options)


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(augmentation, "MOST_WORK", 1000)
    with pytest.raises(InputError, match="ask for fewer times, or round"):
        ours(cohort(), "aiptw", [4])


def test_a_failed_fit_names_its_model():
    data = cohort()
    with pytest.raises(Undefined, match=r"model for censoring has no fit.*fewer terms"):
        survival.adjusted_risks(data, TERMS, times=[4], censoring_model=["x", "I(2 * x)"])
    with pytest.raises(Undefined, match="one cluster"):
        ours(cohort(cluster=np.zeros(60)), "iptw", [4], cluster=True)
