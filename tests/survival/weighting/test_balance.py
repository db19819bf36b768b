"""The checks of weights, against sums worked by hand, and as `analyze` gives them."""

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import Sample, survival
from tests.survival.weighting.test_propensity import CELLS, cohort


def test_the_effective_size_and_the_weights_distribution():
    # The treated have the weights 4, 2 and 10; the controls 4/3 (three), 2 and 10/9 (nine).
    table = survival.weight_diagnostics(CELLS, ["group"]).weights.set_index("arm")
    assert table["effective_size"].tolist() == pytest.approx(
        [256 / (16 / 3 + 4 + 100 / 9), 256 / 120]
    )
    assert table.loc["1", ["subjects", "min", "median", "max"]].tolist() == pytest.approx(
        [3, 2, 4, 10]
    )
    trimmed = survival.weight_diagnostics(CELLS, ["group"], trim=0.2).weights
    assert trimmed["trimmed"].tolist() == [9, 1]
    assert trimmed["max"].tolist() == pytest.approx([2, 4])


def test_balance_has_every_level_and_one_scale_before_and_after():
    checks = survival.weight_diagnostics(CELLS, ["group"])
    table = checks.balance.set_index("covariate")
    assert list(table.index) == ["group[a]", "group[b]", "group[c]"]
    scale = np.sqrt((1 / 3 + 9 * 4 / 13 / 12) / 2)  # the variances of 1 in 3 and of 9 in 13
    assert table.loc["group[c]", "standardised_before"] == pytest.approx((1 / 3 - 9 / 13) / scale)
    assert table["mean_after"].tolist() == pytest.approx([4 / 16, 2 / 16, 10 / 16])
    assert table["standardised_after"].tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    assert checks.remarks == ()


def test_a_covariate_that_the_treatment_model_omits_is_shown_and_named():
    checks = survival.weight_diagnostics(cohort(3), ["ns(z, 2)", "I(z^2)"], treatment_model=[])
    assert checks.balance["covariate"].tolist() == ["z", "z", "I(z^2)", "I(z^2)"]
    assert "over 0.1 for z (" in checks.remarks[0]
    assert len(survival.plot_balance(checks).axes[0].get_yticklabels()) == 2


def poor_overlap():
    """Of the 100 with z = 0, one is treated; of the 100 with z = 1, half are."""
    arm = np.r_[1, np.zeros(99), np.arange(100) % 2].astype(int)
    time = 1 + np.arange(200) * 37 % 200 / 20
    return pd.DataFrame(
        {"time": time, "event": np.arange(200) % 5 != 1, "arm": arm, "z": np.arange(200) // 100}
    )


@pytest.mark.parametrize(
    ("options", "is_poor"),
    [({}, True), ({"trim": 0.1}, False), ({"weighting": "overlap"}, False), ({"over": "1"}, False)],
)
def test_positivity_is_judged_in_the_chosen_population(options, is_poor):
    table = poor_overlap()
    data = Sample(table.time, table.event, table.arm, covariates={"z": table.z})
    remarks = " ".join(survival.weight_diagnostics(data, ["z"], **options).remarks)
    assert ("50% of the population has a probability under 0.025 of arm '1'" in remarks) == is_poor
    assert ("positivity is poor" in remarks) == is_poor


@pytest.mark.parametrize("estimator", ["adjusted_risk", "ipw_km"])
def test_an_analysis_has_the_tables_the_figures_and_the_remark(estimator):
    analysis = simstudy.analyze(
        poor_overlap(), estimator=estimator, arm="arm", covariates=["z"], options={"times": [4]}
    )
    assert set(analysis.tables) == {"weights", "balance", "propensity"}
    assert {"weights", "balance", "difference"} < set(analysis.figures)
    assert any("positivity is poor" in note for note in analysis.notes)
