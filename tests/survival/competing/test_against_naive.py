"""What R lacks, or does otherwise, against the second implementations in naive.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy import Sample, survival
from simstudy.survival.adjusted.population import standard_designs
from simstudy.survival.competing import direct, ties
from simstudy.survival.competing.hazard_model import cause_models
from simstudy.survival.terms.design import read_terms
from tests.survival.competing import naive
from tests.survival.competing.samples import TIMES, r_sample

pytestmark = pytest.mark.filterwarnings("ignore:so many times are tied")


def split_rows():
    """Each subject in two rows, of which the first is in the next arm for every third subject."""
    data = r_sample()
    who, half = np.arange(len(data)), data.time / 2
    cause = np.r_[0 * who, data.cause]
    arm = np.r_[(data.arm + (who % 3 == 0)) % 3, data.arm]
    times = {"entry": np.r_[0 * half, half], "subject": np.r_[who, who]}
    return Sample(np.r_[half, data.time], cause == 1, arm, cause=cause, **times)


@pytest.mark.parametrize("kind", ["clusters", "subjects"])
def test_aalen_johansens_covariance_is_the_infinitesimal_jackknifes(kind):
    data = r_sample(entry=True) if kind == "clusters" else split_rows()
    units = data.cluster if kind == "clusters" else data.subject
    slopes = []
    for unit in np.unique(units):
        weights = 1 + 1e-6 * (units == unit)
        moved = [naive.aalen_johansen(data, arm, TIMES, weights) for arm in range(3)]
        slopes.append(moved)
    risk = [naive.aalen_johansen(data, arm, TIMES, np.ones(len(data))) for arm in range(3)]
    slopes = (np.array(slopes) - risk) / 1e-6
    curves = survival.aalen_johansen(data, TIMES, cluster=kind == "clusters")
    assert_allclose(curves.risk, risk, atol=1e-12)
    assert_allclose(curves.covariance, np.einsum("uat,ubt->abt", slopes, slopes), atol=1e-8)
    assert np.abs(curves.covariance[0, 1]).max() > 1e-5


def test_with_one_cause_aalen_johansen_is_kaplan_meier_with_greenwoods_variance():
    data = r_sample(cause=np.minimum(r_sample().cause, 1))
    curves, expected = (
        survival.aalen_johansen(data, TIMES),
        survival.unadjusted_curves(data, times=TIMES),
    )
    assert_allclose(curves.risk, 1 - expected.survival)
    assert_allclose(curves.covariance, expected.covariance, atol=1e-14)


@pytest.mark.parametrize(
    "options",
    [{"censoring_strata": ["arm"]}, {"strata": ["site"]}, {"cluster": True}],
    ids=lambda options: next(iter(options)),
)
def test_fine_and_grays_sandwich(options):
    data = r_sample()
    fit, x = survival.fit_fine_gray(data, ["x"], **options), data.design(["arm", "x"]).matrix
    groups = data.arm * ("censoring_strata" in options)
    stratum = data.covariates["site"] * ("strata" in options)
    information, residuals = 0.0, np.zeros(x.shape)
    for rows in (stratum == each for each in np.unique(stratum)):
        terms = naive.fine_gray_terms(data.take(rows), x[rows], fit.coefficients, groups[rows])
        information, residuals[rows] = information + terms[0], terms[1]
    if "cluster" in options:
        residuals = np.eye(data.cluster.max() + 1)[data.cluster].T @ residuals
    shifts = residuals @ np.linalg.inv(information)
    assert_allclose(residuals.sum(axis=0), 0, atol=1e-9)
    assert_allclose(fit.covariance, shifts.T @ shifts, rtol=1e-7)


def test_with_one_cause_fine_and_gray_is_cox_with_the_robust_variance():
    data = r_sample(cause=np.minimum(r_sample().cause, 1))
    fit = survival.fit_fine_gray(data, ["x"])
    cox = survival.fit_cox(data, ["x"], ties="breslow", robust=True)
    assert_allclose(fit.coefficients, cox.coefficients)
    assert_allclose(fit.covariance, cox.covariance)


def test_with_no_covariates_the_stratified_direct_risk_is_aalen_johansens():
    data = r_sample(entry=True)
    assert_allclose(survival.direct_risks(data).risk, survival.aalen_johansen(data).risk)


def fitted(data, stratified, times):
    terms = read_terms(data, ["x", "site"] if stratified else ["arm", "x", "site"])
    models = cause_models(data, terms, stratified)
    designs = enumerate(standard_designs(data, terms, None, None))
    return models, [direct.subject_risks(models, design, arm, times) for arm, design in designs]


@pytest.mark.parametrize("correction", ["none", "leverage"])
@pytest.mark.parametrize("stratified", [True, False])
def test_the_bands_variance_and_its_simulated_process(stratified, correction):
    data, options = r_sample(entry=True), {"stratified": stratified, "correction": correction}
    models, found = fitted(data, stratified, TIMES)
    arms = [naive.event_terms(data, models, each, correction == "leverage") for each in found[:2]]
    variance, terms = 0.0, []
    for reference, arm in zip(*arms, strict=True):
        baseline, theta = arm[0] - reference[0], arm[1] - reference[1]
        scores, inverse, extra = arm[2:]
        covariance = inverse + inverse @ extra @ inverse
        variance += (baseline**2).sum(axis=0) + np.einsum("at,ab,bt->t", theta, covariance, theta)
        terms.append(baseline + scores @ inverse @ theta)
    curves = survival.direct_risks(data, ["x", "site"], times=TIMES, **options)
    assert_allclose(curves.difference().se, np.sqrt(variance), rtol=1e-8)

    rng, terms, draws = np.random.default_rng(1), np.concatenate(terms), 40_000
    options |= {"times": TIMES, "pairs": [(1, 0)], "multiplier": "normal", "draws": draws}
    (band,) = survival.risk_bands(data, ["x", "site"], rng=rng, **options)
    suprema = np.abs(rng.standard_normal((draws, len(terms))) @ terms).max(axis=1)
    assert abs(np.mean(suprema <= band.critical) - 0.95) < 3.5 * np.sqrt(2 * 0.95 * 0.05 / draws)


@pytest.mark.parametrize("stratified", [True, False])
def test_the_populations_variance_at_many_times_and_in_chunks(stratified, monkeypatch):
    rng = np.random.default_rng(4)
    x, site = rng.normal(size=(2, 900))
    latent = rng.exponential(size=(3, 900)) * np.exp([0 * x + 1, 1.2 * x, site - x])
    cause, columns = latent.argmin(axis=0), {"x": x, "site": site}
    data = Sample(
        latent.min(axis=0), cause == 1, np.arange(900) % 2, covariates=columns, cause=cause
    )
    options = {"covariates": ["x", "site"], "stratified": stratified}
    fixed = survival.direct_risks(data, **options)
    monkeypatch.setattr(direct, "_CHUNK_CELLS", 1)
    sampled = survival.direct_risks(data, average="population", **options)
    risks = np.array([each.risk - each.mean for each in fitted(data, stratified, fixed.time)[1]])
    assert len(fixed.time) > 300
    assert_allclose(sampled.risk, fixed.risk)
    added = np.einsum("ait,bit->abt", risks, risks) / len(data) ** 2
    assert_allclose(sampled.covariance - fixed.covariance, added, rtol=1e-6, atol=1e-14)


def test_the_influence_variance_of_an_arms_population():
    data = r_sample()
    terms, rows = read_terms(data, ["x"]), data.arm == 2
    models, influence = cause_models(data, terms, True), []
    for arm in range(3):
        design, shares = data.design(["x"]).matrix[rows], np.full(rows.sum(), 1 / rows.sum())
        found = direct.subject_risks(models, design, arm, TIMES)
        ties.add_tied_steps(models, design, arm, np.array(TIMES), shares, found)
        slopes = zip(models, found.by_jump, found.by_coefficient, strict=True)
        influence.append(sum(model.influence(*both) for model, *both in slopes))
        influence[arm][rows] += (found.risk - found.risk.mean(axis=0)) / rows.sum()
    options = {"average": "population", "over": "c", "variance": "influence"}
    curves = survival.direct_risks(data, ["x"], times=TIMES, **options)
    assert_allclose(curves.covariance, np.einsum("ait,bit->abt", influence, influence), atol=1e-13)
