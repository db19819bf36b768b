import numpy as np
import pytest
from scipy import stats

from simstudy import InputError, Sample, Undefined, survival
from simstudy.survival.nonparametric.bands import equal_precision_critical, hall_wellner_critical
from tests.survival.nonparametric.samples import (
    R,
    assert_close,
    assert_rate,
    exponential_trial,
    r_sample,
)

CRITICAL = {"hall_wellner": hall_wellner_critical, "equal_precision": equal_precision_critical}


@pytest.mark.parametrize("band", CRITICAL)
def test_critical_values_equal_the_tables_of_km_ci(band):
    cells = np.array(R["critical"][band])
    cells = cells[cells[:, 3] != 0.9946]  # this cell is off by 2e-4, as the next test shows
    assert_close([CRITICAL[band](*cell[:3]) for cell in cells], cells[:, 3], 1e-4)


@pytest.mark.parametrize(("a", "b", "level"), [(0.18, 0.34, 0.9), (0.02, 0.9, 0.95)])
def test_hall_wellner_equals_the_sine_series_of_absorbed_brownian_motion(a, b, level):
    k = hall_wellner_critical(a, b, level)
    (x, weights), m = np.polynomial.legendre.leggauss(200), np.arange(1, 50)
    modes = np.sin(m[:, None] * np.pi * (x + 1) / 2) * np.sqrt(k) * weights
    enter, leave = (modes @ stats.norm.pdf(k * x, scale=np.sqrt(v)) for v in (a, 1 - b))
    decay = np.exp(-((m * np.pi / (2 * k)) ** 2) * (b - a) / 2)
    assert_close((enter * decay * leave).sum() * np.sqrt(2 * np.pi), level)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_hall_wellner_is_kolmogorov_on_the_whole_bridge_and_normal_at_a_point(level):
    assert_close(hall_wellner_critical(0, 1, level), stats.kstwobign.ppf(level), 1e-8)
    at_a_point = stats.norm.ppf((1 + level) / 2) * np.sqrt(0.2 * 0.8)
    assert_close(hall_wellner_critical(0.2, 0.2, level), at_a_point, 1e-7)


@pytest.mark.parametrize("transform", ["linear", "log-log"])
@pytest.mark.parametrize("band", CRITICAL)
def test_bands_equal_km_ci_but_for_its_interpolated_critical_value(band, transform):
    r = R["bands"][band + ("_log" if transform == "log-log" else "")]
    ours = survival.km_band(r_sample(), 0, band=band, transform=transform, start=2, stop=12)
    step = ours.time.searchsorted(r["time"], "right") - 1
    scale = (lambda s: np.log(-np.log(s))) if transform == "log-log" else np.asarray
    centre = scale(ours.estimate[step])
    theirs = np.r_[r["lower"], r["upper"]]  # which km.ci does not keep within [0, 1]
    ratio = np.r_[
        (scale(r["lower"]) - centre) / (scale(ours.lower[step]) - centre),
        (scale(r["upper"]) - centre) / (scale(ours.upper[step]) - centre),
    ][(theirs > 0) & (theirs < 1)]
    assert_close(ratio, ratio[0])
    assert_close(ratio[0], 1, 1e-3)


@pytest.mark.parametrize("band", CRITICAL)
def test_bands_cover_at_large_n(band):
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        data = exponential_trial(rng, 2000, arms=1)
        found = survival.km_band(data, band=band, start=0.1, stop=2)
        truth = np.exp(-np.append(found.time, found.stop))
        covered.append((truth[:-1] <= found.upper).all() and (truth[1:] >= found.lower).all())
    assert_rate(covered, 0.95)


def test_the_window_stays_where_the_curve_is_between_zero_and_one():
    data = Sample([1, 2, 3, 4], [1, 1, 0, 1])
    for stop, end in (None, 2), (3.5, 3.5), (4, 2), (9, 2):
        band = survival.km_band(data, start=0, stop=stop)
        assert (list(band.time), band.stop) == ([1, 2], end)
    with pytest.raises(Undefined, match="window is empty"):
        survival.km_band(data, stop=0.5)
    with pytest.raises(InputError, match="start <= stop"):
        survival.km_band(data, start=3, stop=2)
