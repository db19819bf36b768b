"""Every shipped study runs, and its committed reference is of the study as it now stands."""

from pathlib import Path

import pytest

import simstudy
from simstudy.base.shipped import shipped_studies
from simstudy.performance.earlier import key_of, open_baseline
from simstudy.performance.verdicts import Figures, judge_expectations
from simstudy.study.load import load_study

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "results" / "reference"
STALE = "run python benchmarks/reference.py on this study"


@pytest.fixture(scope="module", params=shipped_studies())
def study(request):
    return load_study(request.param)


@pytest.fixture(scope="module")
def short_run(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("shipped") / "out"
    return simstudy.run(study, out=out, replicates=4, jobs=1, report=False, progress=False)


@pytest.fixture(scope="module")
def reference(study):
    """The committed summary's rows, by the number of their scenario."""
    baseline = open_baseline(REFERENCE / study.spec.name, list(study.settings[0].values))
    rows = {key_of(scenario.values): scenario.rows for scenario in baseline.scenarios}
    assert set(rows) == {key_of(setting.values) for setting in study.settings}, STALE
    return {setting.number: rows[key_of(setting.values)] for setting in study.settings}


def test_it_says_what_it_is_for_and_the_manual_lists_it(study):
    spec = study.spec
    assert spec.name == study.source
    assert spec.title and spec.aims
    assert f"`{spec.name}`" in (ROOT / "docs/reference/studies.md").read_text(encoding="utf-8")


def test_it_names_a_source_if_it_has_published_values(study):
    assert bool(study.spec.source) == any(entry.is_published for entry in study.expect)


def test_every_method_answers_in_every_scenario(study, short_run):
    answered = short_run.summary.query("measure == 'failure' and n_used > 0")
    assert set(zip(answered["scenario"], answered["method"], strict=True)) == {
        (setting.number, method.label) for setting in study.settings for method in setting.methods
    }


def test_the_reference_has_its_methods_targets_and_replicates(study, short_run, reference):
    targets = short_run.summary[["scenario", "method", "target"]].itertuples(index=False)
    kept = {(number, row.method, row.target) for number, rows in reference.items() for row in rows}
    assert kept == set(map(tuple, targets)), STALE
    counts = {row.n_used + row.n_failed for rows in reference.values() for row in rows}
    assert max(counts) == study.spec.replicates, STALE


def test_the_reference_has_its_tables(study, short_run):
    def headings(folder):
        lines = (folder / "table.md").read_text(encoding="utf-8").splitlines()
        return [line for line in lines if line.startswith("#")][: len(study.spec.tables) or 1]

    assert headings(REFERENCE / study.spec.name) == headings(short_run.folder) != [], STALE


def test_the_reference_meets_what_the_study_expects(study, short_run, reference):
    verdicts = judge_expectations(short_run.manifest, Figures(rows=reference))
    assert len(verdicts) >= len(study.expect) > 0
    of_methods = verdicts.query("method != ''")  # a summary holds no figures of the samples
    assert of_methods.query("verdict not in ('pass', 'explained')").to_dict("records") == []


def test_no_two_folders_hold_a_study_of_one_name():
    assert sorted(shipped_studies().values()) == sorted((ROOT / "configs").rglob("*.yaml"))


def test_the_reference_folder_holds_two_files_for_each_study():
    found = {path.relative_to(REFERENCE).as_posix() for path in REFERENCE.glob("*/*")}
    files = ("summary.csv", "table.md")
    assert found == {f"{name}/{file}" for name in shipped_studies() for file in files}


@pytest.mark.parametrize(
    ("name", "cells"),  # scenarios x methods x measures of the authors' tables
    [
        ("wang_zhang_2016", 3),
        ("morris_2019", 2 * 3 * 4),
        ("magirr_2020", 5 * 6),
        ("magirr_2024_rmst", 12 * 2),
        ("horiguchi_uno_2017", 2 * 2),
        ("freidlin_korn_2019", 2 * 4),
        ("fastsurvival_rmst", 3 * 2),
        ("magirr_jimenez_2022", 3 * 7 + 2),
        ("lrstat_fixed_follow_up", 3 * 5),
        ("simtrial_cuts", 5 * 3),
        ("lrstat_three_looks", 2 * 9),
        ("lrstat_delayed_effect", 7),
        ("lrstat_maxcombo", 1),
        ("ozenne_2020", 16),
        ("cheng_2022", 2 * 2 * 2 * 2),
        ("anderson_2021", 4 * 7),
        ("rsimsum_relhaz", 7 * 4),
        ("simsurv_examples", 4),
        ("gasparini_2019", 3 * 3),
        ("ruehl_friedrich_2024", 3 * 3),
        ("ruehl_friedrich_2024_type_ii", 4 * 3),
    ],
)
def test_a_published_study_holds_each_cell_once_and_its_year_as_the_seed(name, cells):
    study = load_study(name)
    published = [
        (e.method, e.target, e.measure, key_of(e.where)) for e in study.expect if e.is_published
    ]
    assert len(set(published)) == len(published) == cells
    years = [part for part in name.split("_") if part.isdigit()]
    assert study.spec.seed == (int(years[0]) if years else 1)
