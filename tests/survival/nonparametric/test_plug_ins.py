import inspect
import io

import numpy as np
import pytest

from simstudy import (
    Curve,
    Details,
    Estimand,
    Estimate,
    InputError,
    Plot,
    Sample,
    Table,
    Undefined,
    survival,
)
from tests.survival.nonparametric.samples import R, assert_close, leukaemia, plug_in, r_sample

CALLS = [
    ("logrank", {}),
    ("logrank", {"weight": "modest", "t_star": 2, "alternative": "benefit"}),
    ("maxcombo", {}),
    ("km_difference", {"times": [0, 2]}),
    ("rmst", {}),
    ("rmst", {"horizon": 3}),
    ("km_quantile", {}),
    ("km_quantile_bootstrap", {"draws": 100, "bundle": 3}),
    ("kaplan_meier", {}),
    ("kaplan_meier", {"times": [0, 2], "band": "hall_wellner"}),
    ("kaplan_meier", {"band": "equal_precision"}),
    ("nelson_aalen", {}),
    ("nelson_aalen", {"times": [0, 2]}),
    ("life_table", {}),
    ("life_table", {"times": [2, 4, 50]}),
]
TIME, ARM, ALL = [1, 2, 3, 4, 5, 6], [0, 1, 0, 1, 0, 1], [1] * 6
AWKWARD = {
    "no events": Sample(TIME, [0] * 6, ARM),
    "no events in an arm": Sample(TIME, ARM, ARM),
    "one event": Sample(TIME, [1, 0, 0, 0, 0, 0], ARM),
    "time zero": Sample([0, 0, 0, 1, 2, 3], ALL, ARM),
    "all at zero": Sample([0] * 6, [1, 1, 1, 0, 1, 0], ARM),
    "all tied": Sample([2] * 6, ALL, ARM),
    "empty arm": Sample(TIME, ALL, [0] * 6, arms="AB"),
    "empty third arm": Sample(TIME, ALL, ARM, arms="ABC"),
    "one arm": Sample(TIME, ALL),
    "one row each": Sample([1, 2], [1, 1], [0, 1]),
    "gaps in the risk set": Sample(TIME, ALL, ARM, entry=[0, 0, 2, 2, 4, 4]),
}


def call(name, data, **options):
    function = plug_in(name)
    if "rng" in inspect.signature(function).parameters:
        options["rng"] = np.random.default_rng(1)
    *results, details = function(data, **options)
    assert isinstance(details, Details)
    return {result.target: result for result in results}, details


@pytest.mark.parametrize("sample", AWKWARD)
def test_awkward_samples_give_numbers_or_a_reason(sample):
    for name, options in CALLS:
        try:
            results, _ = call(name, AWKWARD[sample], **options)
        except (Undefined, InputError):
            continue
        for r in results.values():
            if isinstance(r, Curve):
                limits = (r.band_lower, r.band_upper) if r.lower is None else (r.lower, r.upper)
                assert ((limits[0] <= r.estimate) & (r.estimate <= limits[1])).all(), name
            elif r.failure is None:
                assert r.lower <= r.estimate <= r.upper or 0 <= r.p_value <= 1, name


@pytest.mark.parametrize("name", dict(CALLS))
def test_details_draw_with_any_labels_and_an_empty_arm(name):
    two = leukaemia()
    data = Sample(two.time, two.event, two.arm, arms=["$\\bad$", "_b", "empty"])
    items = list(call(name, data, **dict(CALLS)[name])[1].build())
    figures = [item.figure for item in items if isinstance(item, Plot)]
    assert len(figures) == (4 if name == "km_quantile_bootstrap" else 1)
    figures[-1].savefig(io.BytesIO(), format="png", dpi=30)
    assert all(len(item.frame) for item in items if isinstance(item, Table))


def test_logrank_reports_the_overall_test_and_then_the_pairs():
    results, _ = call("logrank", r_sample(), pairs="all")
    assert list(results) == ["test", "test[B]", "test[C]", "test[C vs B]"]
    assert_close(
        [r.p_value for r in results.values()], [R["rank_tests"][6]["p"], *R["pairs"]["holm"]]
    )
    assert list(call("logrank", r_sample(), alternative="harm")[0]) == ["test[B]", "test[C]"]


@pytest.mark.parametrize(
    ("name", "options", "target", "estimand"),
    [
        (
            "km_difference",
            {"times": [5.0]},
            "difference[C](5)",
            Estimand("survival_difference", 2, time=5),
        ),
        ("rmst", {"horizon": 9}, "ratio[B]", Estimand("rmst_ratio", 1, time=9)),
        ("kaplan_meier", {"times": [5]}, "survival[B](5)", Estimand("survival", 1, time=5)),
        ("kaplan_meier", {"band": "hall_wellner"}, "band[C]", Estimand("survival", 2)),
        ("life_table", {"times": [0, 5]}, "survival[A](5)", Estimand("survival", 0, time=5)),
        ("nelson_aalen", {}, "cumulative_hazard[B]", Estimand("cumulative_hazard", 1)),
        (
            "km_quantile",
            {"fraction_failed": [0.3]},
            "quantile[B](S=0.7)",
            Estimand("quantile", 1, survival=0.7),
        ),
        (
            "km_quantile_bootstrap",
            {},
            "difference[C](S=0.5)",
            Estimand("quantile_difference", 2, survival=0.5),
        ),
    ],
)
def test_targets_name_their_estimands(name, options, target, estimand):
    assert call(name, r_sample(), **options)[0][target].estimand == estimand


def test_a_capped_horizon_is_the_estimands():
    data = Sample([1, 4, 2, 6], [1, 0, 1, 0], [0, 0, 1, 1])
    assert "ends before the horizon" in call("rmst", data, horizon=5)[0]["difference"].failure
    results, _ = call("rmst", data, horizon=5, cap=True)
    assert {result.estimand.time for result in results.values()} == {4}
    assert [result.estimate for result in results.values()] == [0.5, 3 / 2.5, 2.5, 3]


@pytest.mark.parametrize(("name", "options"), [("rmst", {}), ("km_difference", {"times": [25]})])
def test_a_one_sided_interval_agrees_with_its_test(name, options):
    def main(**more):
        return next(iter(call(name, leukaemia(), **options, **more)[0].values()))

    p_value = main(alternative="benefit").p_value
    assert_close(p_value, main().p_value / 2)
    assert_close(main(alternative="benefit", alpha=p_value).lower, 0)


def test_an_unreached_quantile_fails_alone():
    results, _ = call("km_quantile_bootstrap", leukaemia(), survival=[0.1, 0.25, 0.75])
    unreached, wide, usual = results.values()
    assert unreached.failure == "the curve of arm 'maintained' does not fall to 0.1"
    assert (wide.estimate, wide.lower, wide.upper) == (48 - 33, -np.inf, np.inf)
    assert -np.inf < usual.lower < usual.estimate == 18 - 8 < usual.upper < np.inf


def test_the_quantile_band_passes_through_the_reported_interval():
    results, details = call(
        "km_quantile_bootstrap", r_sample(), survival=[0.6], draws=100, bundle=1
    )
    tables = [item.frame for item in details.build() if isinstance(item, Table)]
    for result, frame in zip(results.values(), tables, strict=True):
        row = frame.set_index("survival").loc[0.6]
        assert (row.pointwise_lower, row.pointwise_upper) == (result.lower, result.upper)


def test_the_figure_shows_the_curves_and_the_numbers_at_risk():
    curves, counts = survival.plot_kaplan_meier(leukaemia()).axes
    line = next(line for line in curves.lines if line.get_label() == "maintained")
    assert list(line.get_xdata()) == [0, 9, 13, 18, 23, 31, 34, 48, 161]
    assert_close(line.get_ydata()[:4], [1, 0.909, 0.818, 0.716], 5e-4)
    shown = {text.get_position(): text.get_text() for text in counts.texts}
    assert [shown[time, arm] for arm in (0, 1) for time in (0, 20)] == ["12", "6", "11", "7"]


def test_kaplan_meier_adds_the_medians_for_real_data():
    items = call("kaplan_meier", r_sample(), alpha=0.1)[1].build()
    medians = [item.estimate for item in items if isinstance(item, Estimate)]
    assert medians == [arm["limits"]["log-log"]["quantile"][1] for arm in R["curves"]]
