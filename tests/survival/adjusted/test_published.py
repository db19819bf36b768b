"""Values printed by Zhang et al. (2007, tables 3 and 4) and Wang and Zhang (2016, section 5)."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.pointwise_ci import pointwise_ci
from simstudy import Sample, survival

CNS = ["kps", "male", "age60", "sexage"]
LDH = {"covariates": ["ldh"]}
MEAN = LDH | {"method": "mean_covariate"}


def printed(values, digits=2):
    return pytest.approx(values, abs=0.5 * 10**-digits)


@pytest.fixture(scope="module")
def ewing(reference_data):
    """S4 is the reference, so that the contrast is the paper's S1-S3 minus S4."""
    rows = pd.read_csv(reference_data / "ewing.csv")
    return Sample(rows.time, rows.outcome, rows.treat, arms=[1, 0], covariates={"ldh": rows.ldh})


@pytest.fixture(scope="module")
def cns(reference_data):
    """Prior radiation is the reference, so that the contrast is the paper's 1 minus 2."""
    rows = pd.read_csv(reference_data / "cns_lymphoma.csv")
    covariates = {name: rows[name] for name in CNS}
    return Sample(rows.time, rows.death, rows.treatment, arms=[2, 1], covariates=covariates)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, [0.45, 0.09, 0.74, 0.06]),
        (LDH, [0.61, 0.06, 0.67, 0.06]),
        (LDH | {"stratified": False}, [0.65, 0.06, 0.62, 0.05]),
        (MEAN | {"baseline": "product_limit"}, [0.67, 0.08, 0.74, 0.07]),
    ],
)
def test_ewing_survival_at_500_days(ewing, options, values):
    _, s4, early, _ = pointwise_ci(ewing, times=[500], **options)
    assert [early.estimate, early.se, s4.estimate, s4.se] == printed(values)


def test_ewing_unstratified_mean_covariate_is_near_the_printed_column(ewing):
    _, s4, early, _ = pointwise_ci(ewing, times=[500], **MEAN, stratified=False)
    assert [early.se, s4.se] == printed([0.08, 0.06])
    # Neither baseline gives both printed estimates to their digits.
    assert [early.estimate, s4.estimate] == pytest.approx([0.71, 0.70], abs=0.015)


@pytest.mark.parametrize(
    ("stratified", "values"), [(True, [0.683, 0.748]), (False, [0.719, 0.691])]
)
def test_ewing_mean_covariate_with_breslow_equals_a_separate_program(ewing, stratified, values):
    _, s4, early, _ = pointwise_ci(ewing, times=[500], **MEAN, stratified=stratified)
    assert [early.estimate, s4.estimate] == printed(values, 3)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, [-0.30, -0.52, -0.08, 0.005]),  # printed as p < 0.01
        (LDH, [-0.06, -0.24, 0.12, 0.51]),
        (LDH | {"stratified": False}, [0.02, -0.12, 0.17, 0.73]),
    ],
)
def test_ewing_difference_at_500_days(ewing, options, values):
    found = pointwise_ci(ewing, times=[500], **options)[0]
    assert [found.estimate, found.lower, found.upper, found.p_value] == printed(values)


def ratios(curves):
    return [[row[k] for k in ("estimate", "lower", "upper")] for row in curves.hazard_ratios()]


def test_cns_hazard_ratios(cns):
    curves = survival.adjusted_curves(cns, CNS)
    table = [[0.97, 0.95, 0.99], [1.12, 0.40, 3.15], [3.47, 1.36, 8.88], [0.11, 0.02, 0.57]]
    assert np.array(ratios(curves)) == printed(np.array(table))
    p_values = [row["p_value"] for row in curves.hazard_ratios()]
    assert p_values == printed([0.003, 0.827, 0.009, 0.008], 3)


def test_cns_hazard_ratios_before_and_after_a_year_and_a_half(cns):
    early, late, *_ = ratios(survival.adjusted_curves(cns, CNS, piecewise={"kps": 1.5}))
    assert early + late == printed([0.96, 0.94, 0.99, 0.99, 0.94, 1.06])


@pytest.mark.parametrize(
    ("piecewise", "critical", "their_draws"),
    [(None, 2.729, 2000), (None, 2.776, 200_000), ({"kps": [1.5]}, 2.792, 2000)],
)  # the second is not the paper's, but a separate program's
def test_cns_band(cns, piecewise, critical, their_draws):
    draws = 400_000
    (band,) = survival.difference_bands(
        cns,
        CNS,
        rng=np.random.default_rng(2016),
        draws=draws,
        stop=2,
        multiplier="normal",
        piecewise=piecewise,
    )
    # The MCSE of a quantile, with the supremum's tail taken as proportional to a normal one.
    density = 0.05 * stats.norm.pdf(critical) / stats.norm.sf(critical)
    mcse = np.sqrt(0.05 * 0.95 * (1 / draws + 1 / their_draws)) / density
    assert band.critical == pytest.approx(critical, abs=3 * mcse)
    assert [band.time[0], band.stop] == printed([0.06, 2.0])
    (leaves_zero, _, direction), *_ = band.differs()
    assert (leaves_zero, direction) == (1.375, "benefit")
