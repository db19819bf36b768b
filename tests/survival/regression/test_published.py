"""Published values, to their printed digits."""

import numpy as np
import pytest

from simstudy import Sample, survival
from tests.survival.regression.samples import close, leukaemia

CNS_TERMS = ["kps", "male", "age60", "sexage"]


@pytest.mark.parametrize(
    ("ties", "ratio", "p_value"),
    [
        ("breslow", (0.405, 0.148, 1.105), 0.078),
        ("efron", (0.400, 0.147, 1.092), 0.074),
        ("exact", (0.398, 0.145, 1.094), 0.074),
    ],
)
def test_leukaemia_hazard_ratios(ties, ratio, p_value):
    effect = survival.fit_cox(leukaemia(), ties=ties).effect()
    assert (*effect.hazard_ratio, effect.p_value) == pytest.approx((*ratio, p_value), abs=5e-4)


def test_exact_score_test_is_the_log_rank_test():
    test = survival.fit_cox(leukaemia(), ties="exact").test("arm", "score")
    assert (round(test.statistic, 2), round(test.p_value, 3)) == (3.40, 0.065)


def test_product_limit_curve_without_covariates_is_kaplan_meier_with_greenwood():
    curve = survival.fit_cox(leukaemia(), strata=["arm"]).predict(arm=1, baseline="product-limit")
    expected = 10 / 11 * 9 / 10 * 7 / 8
    close(curve.at(20), [expected, expected * np.sqrt(1 / 110 + 1 / 90 + 1 / 56)])
    assert np.round(curve.limits(), 2)[:, curve.step(20)].tolist() == [0.35, 0.90]


@pytest.fixture
def cns(reference_data):
    d = np.genfromtxt(reference_data / "cns_lymphoma.csv", delimiter=",", names=True)
    return Sample(d["time"], d["death"], d["treatment"], covariates={n: d[n] for n in CNS_TERMS})


def test_cns_hazard_ratios_of_wang_and_zhang(cns):
    table = survival.fit_cox(cns, CNS_TERMS, strata=["arm"], ties="breslow").table()
    assert table[["hazard_ratio", "lower", "upper"]].round(2).to_numpy().tolist() == [
        [0.97, 0.95, 0.99],
        [1.12, 0.40, 3.15],
        [3.47, 1.36, 8.88],
        [0.11, 0.02, 0.57],
    ]
    assert table["p_value"].round(3).tolist() == [0.003, 0.827, 0.009, 0.008]


def test_cns_with_kps_split_at_a_year_and_a_half(cns):
    fit = survival.fit_cox(cns, CNS_TERMS, strata="arm", ties="breslow", time_varying={"kps": 1.5})
    ratios = [fit.effect(name).hazard_ratio for name in ("kps(0,1.5]", "kps(1.5,inf)")]
    assert np.round(ratios, 2).tolist() == [[0.96, 0.94, 0.99], [0.99, 0.94, 1.06]]
