"""A report is drawn again when it is stale, and only then."""

import shutil
import subprocess
import sys

import pytest

import simstudy
from simstudy.performance.outcome import Outcome
from simstudy.report.page import report_html
from simstudy.report.write import write_report, write_tables
from simstudy.runner.store import Store
from tests.report.stores import flags, make, target


def rejecting(count):
    return {"m": lambda values, n, rng: [target(n, rejected=flags(n, count))]}


@pytest.fixture
def folder(tmp_path):
    write_report(make(tmp_path / "out", rejecting(3), None, 10))
    return tmp_path / "out"


def opened(folder, **changes):
    store = Store(folder)
    store.manifest = store.manifest.model_copy(update=changes)
    return Outcome(store)


def rewritten(folder, outcome):
    def dates():
        return {p.name: p.stat().st_mtime_ns for p in folder.rglob("[!.]*") if p.is_file()}

    before = dates()
    write_report(outcome)
    return {name for name, date in dates().items() if before.get(name) != date}


def test_nothing_is_written_or_loaded_for_results_that_are_unchanged(folder):
    assert rewritten(folder, opened(folder)) == set()
    script = (
        "import sys, simstudy; simstudy.rebuild_report(sys.argv[1]); "
        "sys.exit('matplotlib' in sys.modules or 'jinja2' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, folder], check=True)


def test_a_new_title_needs_the_page_alone(folder):
    assert rewritten(folder, opened(folder, title="Another")) == {"report.html"}
    assert "Another" in (folder / "report.html").read_text()


@pytest.mark.parametrize("name", ["figures/rejection.pdf", "report.html", "table.tex"])
def test_a_file_that_was_damaged_is_written_again(folder, name):
    whole = (folder / name).read_bytes()
    (folder / name).write_bytes(whole[:50])
    write_report(opened(folder))
    assert (folder / name).read_bytes() == whole


def test_other_replicates_are_drawn_anew(folder, tmp_path):
    other = make(tmp_path / "other", rejecting(7), None, 10).store.folder
    shutil.rmtree(folder / "replicates")
    shutil.copytree(other / "replicates", folder / "replicates")
    assert {"rejection.png", "rejection.pdf", "report.html"} <= rewritten(folder, opened(folder))


def test_writing_the_tables_alone_leaves_no_stale_page(folder):
    write_tables(opened(folder, tables=[{"measures": ["failure"]}]))
    assert not (folder / "report.html").exists() and not list((folder / "figures").iterdir())


def test_a_run_that_is_cut_short_leaves_no_stale_figure_or_table(folder):
    make(folder, rejecting(3), None, 20)
    assert not [*(folder / "figures").iterdir(), *(folder / "tables").iterdir()]


def test_ones_own_figure_stays_though_another_study_would_use_its_name(folder):
    own = folder / "figures" / "zip.png"
    own.write_text("mine")
    (folder / "figures" / "rejection.pdf").unlink()
    write_report(opened(folder))
    write_tables(make(folder, rejecting(3), None, 20))
    assert list((folder / "figures").iterdir()) == [own]


@pytest.mark.parametrize("is_run", [False, True])
def test_the_figures_of_a_folder_with_no_list_are_known_by_name(folder, is_run):
    (folder / ".report.json").unlink()
    write_tables(make(folder, rejecting(3), None, 20) if is_run else opened(folder))
    assert not list((folder / "figures").iterdir())


@pytest.mark.slow
def test_the_design_shows_defaults_a_margin_and_computed_bounds(tmp_path):
    arms = {"a": {"hazard": {"family": "exponential", "rate": 1}}, "b": {"hazard_ratio": 1}}
    of = {"estimator": "cox", "alternative": "benefit"}
    gs = {"estimator": "sequential", "of": of, "spending": "obrien_fleming", "null_value": 0.2}
    study = {
        "seed": 1,
        "replicates": 3,
        "alpha": 0.025,
        "scenario": {"n": 60, "arms": arms, "looks": [{"events": 20}, {"events": 40}]},
        "methods": {"gs": gs},
    }
    page = report_html(simstudy.run(study, out=tmp_path, jobs=1, report=False), [])
    # rpact's getDesignGroupSequential(kMax = 2, typeOfDesign = "asOF"): 2.963 and 1.969.
    for words in ("null_value: 0.2", "2.963 and 1.969", "failed_look: fail", "of.ties: efron"):
        assert words in page
