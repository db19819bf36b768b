"""What goes where in a table. Expected figures are counts put into the store, and algebra."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.base.errors import InputError
from simstudy.base.spec import validate
from simstudy.report.cells import cells_of
from simstudy.report.labels import short_names
from simstudy.report.tables.digits import rounded, shared_places
from simstudy.report.tables.layout import lay_out
from simstudy.report.write import tables_text
from simstudy.study.table import TableSpec, check_table
from tests.report.stores import RATE, flags, make, target, wald, with_tables


def texts(table):
    return {
        (*column.heads, column.part): [cell.text + cell.mark for cell in column.cells]
        for column in table.columns
    }


@pytest.mark.parametrize(
    ("value", "mcse", "expected"),
    [
        (0.0624, 0.0076, ("0.062", "0.008")),
        (0.3321, 0.0149, ("0.332", "0.015")),
        (0.95123, 0.00218, ("0.9512", "0.0022")),
        (-0.0001, 0.0052, ("0.000", "0.005")),
        (314.2, 41.7, ("314", "42")),
        (1.0, 0.0, ("1.000", "0.000")),
        (0.25, np.nan, ("0.250", "n/a")),
        (3.2e15, 1.1e15, ("3.20e+15", "1.10e+15")),
        (2.5e-14, 3e-15, ("2.50e-14", "3.00e-15")),
    ],
)
def test_digits_follow_the_mcse(value, mcse, expected):
    assert rounded(value, mcse, shared_places([mcse])) == expected


@given(st.floats(-1e6, 1e6), st.floats(1e-9, 1e4), st.integers(0, 8))
def test_rounding_hides_no_error_and_moves_no_figure_by_more_than_it(value, mcse, places):
    shown, error = map(float, rounded(value, mcse, places))
    assert error > 0
    assert abs(shown - value) <= mcse


def test_default_tables_are_shaped_like_a_paper(paper):
    rejection, coverage, accuracy, samples = lay_out(paper)
    assert (rejection.stubs, rejection.rows) == (["treated rate"], [("0.1",), ("0.15",), ("0.2",)])
    assert list(texts(rejection)) == [
        ("band", "ours"),
        ("band", "published"),
        ("pointwise", ""),
        ("logrank", ""),
        ("median", ""),
        ("median", "used"),
    ]
    # The third true rate is 0.05 ** (1 / (1.1 + 5 ln 2)) = 0.52, far from 0.665.
    assert texts(rejection)["band", "published"] == ["0.062", "0.380", "0.665!"]
    assert texts(rejection)["median", "used"] == ["988"] * 3
    assert ("logrank", "") not in texts(coverage)
    assert texts(accuracy)["", "used"] == ["1,000", "988"] * 3
    # Events alternate between 69 and 71 of 100: sd 0.01, over the root of 1,000.
    assert texts(samples)["Share censored", ""] == ["0.3000 (0.0003)"] * 3
    assert all(t.notes == paper.manifest.notes for t in (rejection, coverage, accuracy))


@settings(max_examples=20)
@given(st.permutations(["case", "n", "x.sd", "method", "measure", "target"]), st.data())
def test_any_layout_shows_each_figure_once_under_its_own_labels(factorial, names, data):
    split = data.draw(st.integers(0, 3))
    sides = {"rows": names[:split], "columns": names[split : data.draw(st.integers(split, 6))]}
    layout = {side: chosen for side, chosen in sides.items() if chosen or data.draw(st.booleans())}
    layout |= {"measures": ["coverage"], "digits": 3, "where": {"x.sd": [2, 5]}}
    table = lay_out(with_tables(factorial, layout))[0]
    seen = []
    for heads, cells, *_ in table.columns:
        for row, cell in zip(table.rows, cells, strict=True):
            words = " ".join([*map(" = ".join, zip(table.stubs, row, strict=True)), *heads])
            case = ["early", "late", "never"].index(re.search("early|late|never", words)[0])
            size = [50, 100, 200, 400].index(int(re.search(r"\bn = (\d+)", words)[1]))
            number = 20 * case + 5 * size + int(re.search(r"sd = (\d)", words)[1])
            method = re.search(r"\b[ab]\b", words)[0]
            assert float(cell.value) == (200 - number if method == "a" else 100 + number) / 200
            seen.append((number, method))
    assert len(seen) == len(set(seen)) == 3 * 4 * 2 * 2


def test_a_table_says_the_values_that_it_holds_fixed(factorial):
    layout = {"where": {"n": 100, "case": "late"}, "methods": ["b", "a"], "measures": "coverage"}
    table = lay_out(with_tables(factorial, layout))[0]
    assert table.stubs == ["x sd"]
    assert [column.heads for column in table.columns] == [("b",), ("a",)]
    assert "For late, n = 100." in table.legend[0]


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ({"targets": ["diference"]}, "did you mean 'difference'"),
        ({"where": {RATE: 7}}, "No scenario has"),
        ({"methods": ["logrank"], "measures": ["bias"]}, "no result for bias"),
    ],
)
def test_a_table_says_what_it_could_not_show(paper, layout, words):
    assert words in " ".join(tables_text(with_tables(paper, layout)).split())


def test_coverage_is_marked_where_the_score_test_rejects(factorial):
    # |k - 190| > 1.96 sqrt(200 * 0.95 * 0.05) = 6.04, so 184 to 196 of 200 are not marked.
    table = lay_out(with_tables(factorial, {"measures": ["coverage"], "methods": ["a"]}))[0]
    unmarked = [round(200 * float(c.value)) for c in table.columns[0].cells if not c.mark]
    assert unmarked == list(range(196, 183, -1))
    assert "nominal 0.95, in 47 of 60 cells." in table.legend[1]


@pytest.mark.parametrize(
    ("equal_arms", "columns", "test", "is_size"),
    [
        (False, {"truth": 0}, {}, True),
        (False, {"truth": 0.4}, {}, False),
        (False, {"truth": np.resize([-1.0, 1.0], 100)}, {}, False),
        (False, {"truth": 1, "estimand": "hazard_ratio"}, {"null_value": 1.0}, True),
        (False, {"truth": 1, "estimand": "log_hazard_ratio"}, {}, False),
        (False, {}, {}, False),
        (True, {}, {}, True),
        (True, {"truth": 0.25, "estimand": "coefficient"}, {}, False),
        (True, {"estimand": "coefficient"}, {}, False),
        (True, {"truth": 0}, {"null_value": 0.5}, False),
        (False, {"truth": 0.5}, {"null_value": 0.5}, True),
    ],
)
def test_power_is_never_marked_as_a_wrong_size(tmp_path, equal_arms, columns, test, is_size):
    methods = {"m": lambda values, n, rng: [target(n, rejected=flags(n, 40), **columns, **test)]}
    outcome = make(tmp_path, methods, None, 100, lambda _: equal_arms)
    assert cells_of(outcome).set_index("measure")["off"]["rejection"] == is_size


def test_a_further_target_has_a_size_only_if_it_is_about_the_arms(tmp_path):
    def method(values, n, rng):
        further = {"test": None, "kept[x]": None, "any_time": "survival_difference"}
        return [target(n, t, rejected=flags(n, 40), estimand=e) for t, e in further.items()]

    cells = cells_of(make(tmp_path, {"m": method}, None, 100, lambda _: True))
    assert list(cells.loc[cells["off"], "target"]) == ["test", "any_time"]


def test_a_lone_method_is_named_once(factorial):
    table = lay_out(with_tables(factorial, {"columns": ["measure"], "methods": "a"}))[0]
    assert table.stubs == ["case", "n", "x sd"]
    assert "For a." in table.legend[0]


def test_further_targets_show_when_asked_for_or_published(tmp_path):
    def two(values, n, rng):
        return [target(n, name, rejected=flags(n, k)) for name, k in (("main", 10), ("other", 30))]

    grid = {"n": [1, 2]}
    plain = make(tmp_path / "plain", {"m": two}, grid, 100)
    assert texts(lay_out(plain)[0]) == {("m", ""): ["0.10 (0.03)"] * 2}
    asked = lay_out(with_tables(plain, {"targets": "all", "measures": "rejection"}))[0]
    assert texts(asked)["m", "other", ""] == ["0.30 (0.05)"] * 2
    entry = {"method": "m", "target": "other", "measure": "rejection", "where": {"n": 2}}
    expect = [entry | {"value": 0.31, "replicates": 100}]
    table = lay_out(make(tmp_path / "published", {"m": two}, grid, 100, expect=expect))[0]
    assert texts(table)["m", "other", "published"] == ["", "0.31"]


def test_what_has_no_truth_or_no_answer_says_so(tmp_path):
    def cox(values, n, rng):
        if values["case"] == "crossing":
            why = "the hazards are not proportional"
            return [target(n, "log_hr", estimate=rng.normal(size=n), se=1, no_truth=why)]
        return wald()(values, n, rng)

    def broken(values, n, rng):
        return [target(n, "", failed=n, reason="ZeroDivisionError")]

    outcome = make(tmp_path, {"cox": cox, "broken": broken}, {"case": ["same", "crossing"]}, 20)
    _, coverage, accuracy, _ = lay_out(outcome)
    assert texts(coverage)["cox", ""][1] == "no truth"
    assert texts(coverage)["broken", ""] == ["failed", "failed"]
    assert texts(accuracy)["Bias", ""][2] == "no truth"
    assert "No true value for cox: the hazards are not proportional." in accuracy.legend


def test_a_study_in_which_everything_failed_shows_that(tmp_path):
    methods = {"m": lambda values, n, rng: [target(n, "", failed=n)]}
    table = lay_out(make(tmp_path, methods, None, 5))[0]
    assert table.title == "Failure rate"
    assert table.columns[0].cells[0].value == "1.000"


def test_short_names_stay_distinct():
    paths = [RATE, "arms.x.sd", "covariates.x.sd", "censoring.proportion"]
    assert list(short_names(paths).values()) == [
        "treated rate",
        *paths[1:3],
        "censoring proportion",
    ]


@pytest.mark.parametrize(
    ("entry", "path", "words"),
    [
        ({"rows": ["methd"]}, ("rows", 0), "did you mean 'method'"),
        ({"rows": ["n"], "columns": ["method", "n"]}, ("columns", 1), "twice"),
        ({"methods": ["cox", "cx"]}, ("methods", 1), "did you mean 'cox'"),
        ({"measures": ["bias", "covrage"]}, ("measures", 1), "did you mean 'coverage'"),
        ({"measures": []}, ("measures",), "at least 1"),
        ({"where": {"m": 1}}, ("where", "m"), "unknown varied path"),
        ({"digits": -1}, ("digits",), "greater than or equal to 0"),
    ],
)
def test_a_bad_layout_is_refused_at_its_key(entry, path, words):
    with pytest.raises(InputError, match=words) as refusal:
        check_table(validate(TableSpec, entry), ["n"], ["cox"])
    assert refusal.value.path == path
