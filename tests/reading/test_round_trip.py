"""Random tables, saved in each format and spelling, read back equal through every command."""

import numpy as np
import pandas as pd
import pytest

from tests.reading import commands
from tests.reading.saving import FORMATS, random_spelling

LABELS = ["5 mg", "Zürich", "a,b", "c;d", 'the "new"', "None", "x|y", "it's", "#2", "B"]
ROWS = 12


@pytest.fixture(params=[*FORMATS, *range(24)])
def way(request):
    """A format, or the seed of a spelling."""
    return request.param


@pytest.fixture
def rng(way):
    return np.random.default_rng(way if isinstance(way, int) else list(way.encode()))


@pytest.fixture
def saved(way, rng, tmp_path):
    write = FORMATS.get(way) or random_spelling(rng)

    def saved(table):
        path = tmp_path / f"table.{way if way in FORMATS else 'txt'}"
        write(table, path)
        return path

    return saved


def numbers(rng, digits=6.5):
    """From hundredths up. One shows the decimal mark, as some number in a file must."""
    values = [
        round(10 ** rng.uniform(-2, digits), int(rng.integers(2, 6))) for _ in range(ROWS - 1)
    ]
    return rng.permutation([*values, 0.25])


def labels(rng):
    return rng.permutation(np.resize(rng.choice(LABELS, 3, replace=False), ROWS)).tolist()


def test_analyze(rng, saved):
    table = pd.DataFrame(
        {"time": numbers(rng, 3.5), "arm": labels(rng), "x": -numbers(rng), "event": [0, 1, 1] * 4}
    )
    table.loc[rng.integers(ROWS), "x"] = np.nan
    sample = commands.analyzed(saved(table), arm="arm", covariates="x").sample
    read = [sample.time, np.array(sample.arms)[sample.arm], sample.covariates["x"], sample.event]
    assert list(zip(*read, strict=True)) == list(table.dropna().itertuples(index=False))


def test_summarize(rng, saved):
    table = pd.DataFrame({"method": labels(rng), "b": numbers(rng)})
    table.loc[rng.integers(ROWS), "b"] = np.nan
    rows = commands.summarized(saved(table), estimate="b", method="method").replicates
    for method, own in table.groupby("method"):
        np.testing.assert_array_equal(rows.loc[rows["method"] == method, "estimate"], own["b"])


def test_resampled(rng, saved):
    table = pd.DataFrame({"site": labels(rng), "x": numbers(rng)})
    levels = sorted(set(table["site"]))
    drawn = commands.resampled(saved(table), {"site": levels, "x": None}).frame
    assert set(zip(drawn["site"], drawn["x"], strict=True)) == set(table.itertuples(index=False))


def test_expect(rng, saved):
    table = pd.DataFrame(
        {
            "method": labels(rng),
            "n": rng.choice([50, 2500], ROWS),
            "measure": "bias",
            "value": -numbers(rng),
            "detect": [0.5, np.nan] * (ROWS // 2),
            "mcse": numbers(rng),
        }
    )
    entries = commands.expected(saved(table), [{"n": 50}, {"n": 2500}], LABELS)
    read = [(e.method, e.where["n"], e.measure, e.value, e.detect or 0, e.mcse) for e in entries]
    assert read == list(table.fillna(0).itertuples(index=False))


def test_baseline(rng, saved):
    table = pd.DataFrame(
        {
            "scenario": range(1, ROWS + 1),
            "n": 500 * np.arange(1, ROWS + 1),
            "method": labels(rng),
            "target": "log_hr",
            "measure": "bias",
            "value": -numbers(rng),
            "mcse": numbers(rng),
            "n_used": rng.choice([2000, 999, 12_345], ROWS),
            "n_failed": 0,
        }
    )
    read = [
        (values["n"], r.method, r.target, r.measure, r.value, r.mcse, r.n_used, r.n_failed)
        for values, r in commands.baseline(saved(table))
    ]
    assert read == list(table.drop(columns="scenario").itertuples(index=False))
