from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimators.band import band
from estimators.ipw_km import ipw_km
from estimators.pointwise_ci import pointwise_ci
from simstudy import Estimand, InputError, Plot, Table, survival
from tests.survival.adjusted.samples import changed, confounded, r_sample

DATA = confounded(np.random.default_rng(4), 100, (0.1, 0.25))
XZ = {"covariates": ["x", "z"]}


def run_band(data=DATA, **options):
    return band(data, rng=np.random.default_rng(0), **options)


def targets(results):
    return [result.target for result in results[:-1]]


def details(results, kind):
    return {item.name: item for item in results[-1].build() if isinstance(item, kind)}


def test_last_event_alone_selects_the_published_variant():
    entry = XZ | {"draws": 1000, "stop": "last_event"}
    curve = run_band(**entry)[0]
    spelt_out = run_band(**entry, weight="standardised", multiplier="normal", average="sample")[0]
    assert_array_equal(curve.band_upper, spelt_out.band_upper)
    assert curve.stop == DATA.time[DATA.event].max()
    assert curve.estimand == Estimand("survival_difference", 1, 0, average="sample")


@pytest.mark.parametrize(("window", "weight"), [({}, "unweighted"), ({"stop": 5}, "standardised")])
def test_the_default_weight_follows_the_window(window, weight):
    spelt_out = run_band(**XZ, **window, weight=weight, multiplier="poisson")[0]
    assert_array_equal(run_band(**XZ, **window)[0].band_upper, spelt_out.band_upper)


@pytest.mark.parametrize("multiplicity", ["joint", "bonferroni", "none"])
@pytest.mark.parametrize("weight", ["standardised", "at_risk"])
def test_band_p_value_and_rejection_agree_at_every_alpha(multiplicity, weight):
    options = {"draws": 100, "pairs": "all", "multiplicity": multiplicity, "weight": weight}
    data, seen = confounded(np.random.default_rng(6), 120, (0.1, 0.15, 0.2)), set()
    for alpha in np.arange(3, 100) / 100:
        *curves, family, _ = run_band(data, **XZ, **options, alpha=alpha)
        for curve in curves:
            leaves_zero = (curve.band_lower > 0).any() or (curve.band_upper < 0).any()
            assert curve.reject == leaves_zero == (curve.p_value <= alpha)
            seen.add(curve.reject)
        assert family.reject == any(curve.reject for curve in curves) == (family.p_value <= alpha)
    assert seen == {True, False}


def test_targets_and_their_order():
    three = r_sample()
    assert targets(run_band(three, pairs="all")) == [
        "difference[b]",
        "difference[c]",
        "difference[c vs b]",
        "any_difference",
    ]
    two = ["difference(5)", "survival[0](5)", "survival[1](5)"]
    assert targets(ipw_km(DATA, **XZ, times=[5])) == two
    assert targets(pointwise_ci(DATA, **XZ, times=[5], any_time=True)) == [*two, "any_time"]
    assert targets(pointwise_ci(DATA)) == ["difference", "survival[0]", "survival[1]"]


@pytest.mark.parametrize(
    ("options", "whom"),
    [
        ({}, {"average": "crude"}),
        (XZ, {"average": "sample"}),
        (XZ | {"average": "population", "over": "1"}, {"average": "population", "over": "1"}),
        (XZ | {"at": {"x": 1, "z": 0}}, {"average": "pattern", "at": (("x", 1), ("z", 0))}),
    ],
)
def test_estimands(options, whom):
    difference, _, second, _ = pointwise_ci(DATA, times=[5], **options)
    assert difference.estimand == Estimand("survival_difference", 1, time=5, **whom)
    assert second.estimand == Estimand("survival", 1, time=5, **whom)
    assert run_band(**options)[0].estimand == Estimand("survival_difference", 1, **whom)


@pytest.mark.parametrize("estimator", [pointwise_ci, ipw_km])
def test_a_time_with_no_answer_fails_its_own_targets(estimator):
    short = changed(DATA, time=np.where(DATA.arm, np.minimum(DATA.time, 6), DATA.time))
    found = {e.target: e for e in estimator(short, **XZ, times=[7, 5, 0])[:-1]}
    failures = {target: e.failure for target, e in found.items() if e.failure}
    assert set(failures) == {"difference(7)", "survival[1](7)", "difference(0)"}
    assert "arm '1'" in failures["difference(7)"]
    assert found["survival[0](7)"].estimate < found["survival[0](5)"].estimate
    assert estimator(short, **XZ)[0].stop == 6


def test_any_time_has_the_bands_window_and_pointwise_limits():
    window = XZ | {"stop": "last_event"}
    naive, proper = pointwise_ci(DATA, **window, any_time=True)[0], run_band(**window)[0]
    assert (naive.stop, naive.band_lower) == (proper.stop, None)
    assert_allclose([naive.time, naive.lower], [proper.time, proper.lower], atol=1e-12)
    assert "at risk" in pointwise_ci(DATA, any_time=True, at_risk=99)[0].failure


def test_one_sided_test():
    both = pointwise_ci(DATA, **XZ, times=[5])[0]
    harm = pointwise_ci(DATA, **XZ, times=[5], alternative="harm", alpha=0.025)[0]
    assert both.estimate < 0
    assert (harm.p_value, harm.upper) == pytest.approx((both.p_value / 2, both.upper))


def test_options_that_would_do_nothing_are_refused():
    with pytest.raises(InputError, match="any_time"):
        pointwise_ci(DATA, stop=3)


def test_survband_table_has_the_macros_columns_and_sign():
    results = run_band(**XZ)
    curve, found = results[0], details(results, Table | Plot)
    assert set(found) == {"arms_differ", "survband", "adjusted_curves", "band"}
    table = found["survband"].frame
    assert " ".join(table) == "time surv1 surv2 diff1_2 se1 se2 se1_2 diff1_2_low diff1_2_up"
    assert_array_equal(table.time, np.sort(DATA.time[DATA.event]))
    assert_allclose(table.diff1_2, table.surv1 - table.surv2)
    inside = table.dropna()
    assert_allclose(
        inside[["time", "diff1_2", "se1_2", "diff1_2_low", "diff1_2_up"]].T,
        [curve.time, -curve.estimate, curve.se, -curve.band_upper, -curve.band_lower],
    )
    assert set(found["arms_differ"].frame.direction) == {"harm"}


def test_adjsurv_table_has_the_macros_columns():
    table = details(pointwise_ci(r_sample(), covariates=["x"]), Table)["adjsurv"].frame
    assert " ".join(table) == "time surv1 surv2 surv3 se1 se2 se3 se12 se13 se23"


def test_stretches_over_which_the_arms_differ():
    (found,) = survival.difference_bands(DATA, rng=np.random.default_rng(0))
    lower = np.array([1, 1, -1, -2, 1.0])
    by_hand = found._replace(time=np.arange(5.0), stop=9, lower=lower, upper=lower + 1.5)
    assert by_hand.differs() == [(0, 2, "benefit"), (3, 4, "harm"), (4, 9, "benefit")]


@pytest.mark.parametrize("estimator", [pointwise_ci, ipw_km])
def test_the_figure_of_the_difference_draws_the_returned_curve(estimator):
    results = estimator(DATA, **XZ)
    lines = details(results, Plot)["difference"].figure.axes[0].lines
    (line,) = [line for line in lines if line.get_label() == "1 minus 0"]
    assert_array_equal(line.get_ydata()[:-1], results[0].estimate)


def test_a_band_at_listed_times_is_drawn_and_reported_at_those_times_alone():
    data = confounded(np.random.default_rng(2), 400, (0.1, 0.3))
    (band,) = survival.difference_bands(data, ["x"], rng=np.random.default_rng(0), times=[0, 2, 4])
    curve, details = run_band(data, covariates=["x"], times=[0, 2, 4])
    row = list(islice(details.build(), 3))[-1]
    assert curve.linear
    assert (row.target, row.lower, row.upper) == ("band(4)", band.lower[2], band.upper[2])
    assert band.differs() == [(2, 2, "harm"), (4, 4, "harm")]
    panel = survival.plot_difference_band(band, data).axes[0]
    assert not [line for line in panel.lines if line.get_drawstyle() != "default"]
    bars = np.array(panel.collections[1].get_segments())
    np.testing.assert_allclose(bars[:, :, 1].T, [band.lower, band.upper])
    table = survival.sas_table(survival.adjusted_curves(data, ["x"]), [band])
    np.testing.assert_allclose(table["diff1_2_low"].dropna(), -band.upper[1:])
