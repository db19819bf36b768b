"""What the figures of `analyze` call things, and their axes."""

import subprocess

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from matplotlib.text import Text

from simstudy import InputError, analyze
from simstudy.realdata.labelling import parse_pairs
from tests.studies_kit import type_in

COLUMNS = {"time": "fu", "event": "died", "arm": "hormon"}


@pytest.fixture(scope="module")
def cohort():
    rng, n = np.random.default_rng(1), 120
    return pd.DataFrame(
        {
            "fu": rng.integers(1, 3000, n),
            "died": rng.integers(0, 2, n),
            "hormon": np.arange(n) % 2,
            "age": rng.integers(40, 80, n),
            "size": rng.choice(["<=20", ">20"], n),
        }
    )


def figures(data, estimator="band", **more):
    return analyze(data, estimator=estimator, **COLUMNS | more).figures


def words(figure):
    return {text.get_text().replace("\n", " ") for text in figure.findobj(Text)}


def test_codes_get_their_columns_name(cohort):
    assert {"hormon = 1 minus hormon = 0", "hormon = 0", "fu"} <= words(figures(cohort)["band"])


def test_the_users_words_reach_every_figure_and_no_table(cohort):
    labels = {"hormon": "Therapy", "hormon:1": "$5 or $6", "hormon:0": "_none", "age": "Age"}
    labels |= {"size:>20": "large", "fu": "Follow-up"}
    result = analyze(cohort, estimator="cox", covariates="age,size", labels=labels, **COLUMNS)
    found = {name: words(figure) for name, figure in result.figures.items()}
    assert {r"Therapy: \$5 or \$6", "Age", "size: large", "Follow-up"} <= found["schoenfeld"]
    assert {"Therapy", " _none", "log(Follow-up)"} <= found["log_log"]
    assert "Age" in found["residuals"]
    assert any(text.startswith("Age = ") for text in found["predicted"])
    assert "coefficient[age]" in list(result.estimates["target"])


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_a_files_own_labels_are_used_unless_the_user_has_others(cohort, tmp_path, suffix):
    file = tmp_path / f"cohort.{suffix}"
    getattr(pyreadstat, f"write_{suffix}")(
        cohort,
        str(file),
        column_labels={"fu": "Days to death", "hormon": "Hormonal therapy"},
        variable_value_labels={"hormon": {0: "Untreated", 1: "Tamoxifen"}},
    )
    expected = {"Days to death", "Hormonal therapy", "Tamoxifen minus Untreated"}
    assert expected <= words(figures(file, time_unit="days")["band"])
    other = words(figures(file, labels={"hormon:1": "Drug"}, time_unit="days:years")["band"])
    assert {"Drug minus Untreated", "Time (years)"} <= other


def test_the_label_of_a_column_in_r(cohort, tmp_path, needs_r):
    cohort.to_csv(tmp_path / "d.csv", index=False)
    code = 'd <- read.csv("d.csv"); attr(d$fu, "label") <- "Days alive"; saveRDS(d, "d.rds")'
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, check=True)
    assert "Days alive" in words(figures(tmp_path / "d.rds")["band"])


def test_years_are_drawn_at_their_days_with_the_right_numbers_at_risk(cohort):
    drawn = figures(cohort, "rmst", time_unit="days:years", time_range=(0, 5))["kaplan_meier"]
    panel, strip = drawn.axes
    assert panel.get_xlim() == (0, 5 * 365.25)
    assert [text.get_text() for text in panel.get_xticklabels()] == list("012345")
    assert list(panel.get_xticks()) == [365.25 * year for year in range(6)]
    untreated = cohort["fu"][cohort["hormon"] == 0]
    counts = [str((untreated >= 365.25 * year).sum()) for year in range(6)]
    assert [text.get_text() for text in strip.texts[:6]] == counts


def test_a_range_cuts_a_curve_and_moves_none_of_it(cohort):
    whole, part = (figures(cohort, time_range=r)["band"].axes[0] for r in (None, "1000,2000"))
    (x, y), (all_x, all_y) = part.lines[1].get_data(), whole.lines[1].get_data()
    assert x[0] <= 1000 < x[1] and x[-1] == 2000
    np.testing.assert_array_equal(y, all_y[all_x.searchsorted(x, "right") - 1])


def test_dates_bring_their_unit(cohort):
    start = pd.Timestamp("2001-01-01")
    dated = cohort.assign(began=start, fu=start + pd.to_timedelta(cohort["fu"], "D"))
    assert "Time (months)" in words(figures(dated, entry="began", unit="months")["band"])
    panel = figures(dated, entry="began", time_unit="years", time_range=(0, 2))["band"].axes[0]
    assert panel.get_xlim() == (0, 730.5)
    with pytest.raises(InputError, match="counted in days"):
        figures(dated, entry="began", time_unit="months:years")


def test_one_figures_vertical_range(cohort):
    drawn = figures(cohort, y_range={"band": "-0.3,0.4"})
    assert [figure.axes[0].get_ylim() for figure in drawn.values()] == [(0, 1.02), (-0.3, 0.4)]
    assert drawn["band"].axes[1].get_ylim() == (1.5, -0.5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"labels": {"hormone": "x"}}, "--label hormone: .*hormon"),
        ({"labels": {"hormon:2": "x"}}, "level of hormon"),
        ({"time_unit": "days:yeras"}, "years"),
        ({"time_range": "5"}, "two numbers"),
        ({"time_range": "5,1"}, "to a larger number"),
        ({"time_range": "0,3000", "time_unit": "days:years"}, "follow-up ends at 8"),
        ({"y_range": {"bnad": (0, 1)}}, "band"),
    ],
)
def test_mistakes_are_named(cohort, given, message):
    with pytest.raises(InputError, match=message):
        figures(cohort, **given)


def test_a_label_that_no_figure_needs_is_noted(cohort):
    notes = analyze(cohort, estimator="logrank", labels={"age": "Age"}, **COLUMNS).notes
    assert any("label of 'age' is not used" in note for note in notes)


def test_the_flags():
    pairs = parse_pairs("--label", "", ["size:<=20=At most 20", "x = a=b"])
    assert pairs == {"size:<=20": "At most 20", "x": "a=b"}
    line = "analyze leukaemia --arm arm --estimator logrank --label arm:control=None"
    assert type_in(f"{line} --time-unit weeks --time-range 0,50 --y-range kaplan_meier=0,1") == 0
    assert type_in(f"{line} --label arm") == 2


def test_a_label_reaches_into_a_transform(cohort):
    data = cohort.assign(**{"log": cohort.age % 7 + 1, "n (+)": cohort.age % 5})
    labels = {"age": "Age", "log": "Diary", "n (+)": "Nodes"}
    terms = ["log(age)", "sqrt(log)", "I(`n (+)` > 2)"]
    found = words(figures(data, "cox", covariates=terms, labels=labels)["schoenfeld"])
    assert {"log(Age)", "sqrt(Diary)", "I(Nodes>2)"} <= {text.replace(" ", "") for text in found}
