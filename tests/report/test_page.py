"""report.html and its figures' files, as a browser shows them."""

import gc
import html
import json
import os
import re
import shutil
import subprocess

import matplotlib as mpl
import pytest

from simstudy.performance.outcome import Outcome
from simstudy.report.page import report_html
from simstudy.report.write import tables_text, write_report, write_tables
from simstudy.runner.store import Store
from tests.report.stores import AWKWARD, make, target, wald

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=500,800 --dump-dom"
)
PROBE = """<script>addEventListener("load", () => {
  const menu = document.querySelector(".filters select");
  if (menu) { menu.selectedIndex = 2; menu.dispatchEvent(new Event("change", {bubbles: true})); }
  const rows = [...document.querySelector(".result tbody").rows].filter((row) => row.offsetHeight);
  const box = document.querySelector(".result .scroll");
  box.scrollLeft = box.scrollWidth;
  const isSeen = (cell) => {
    const { left, right } = cell.getBoundingClientRect();
    return left >= box.offsetLeft - 1 && right <= box.offsetLeft + box.clientWidth + 1;
  };
  const labels = [...rows[0].querySelectorAll("th")].filter((cell) => cell.offsetWidth);
  const last = rows[0].lastElementChild;
  const clear = last.getBoundingClientRect().left >= labels.at(-1).getBoundingClientRect().right;
  document.body.textContent = JSON.stringify({
    title: document.title,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    images: [...document.images].map((image) => image.naturalWidth),
    dead: [...document.links].filter((a) => !document.querySelector(a.hash)).length,
    rows: rows.map((row) => row.cells[0].textContent),
    scrolled: [box.scrollLeft > 0, labels.every(isSeen), isSeen(last) && clear],
    text: document.body.innerText,
  });
});</script>"""


def report(outcome):
    write_report(outcome)
    return (outcome.store.folder / "report.html").read_text(encoding="utf-8")


def in_browser(page, folder):
    if not BROWSER:
        pytest.skip("Chromium is not on PATH")
    path = folder / "page.html"
    path.write_text(page + PROBE, encoding="utf-8")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * is_root]
    done = subprocess.run(
        [BROWSER, *flags, path.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    body = re.search(r"<body[^>]*>(.*)</body>", done.stdout, re.S)
    assert body, done.stderr
    return json.loads(html.unescape(body[1]))


@pytest.fixture(scope="module")
def page(paper):
    folder = paper.store.folder / "figures"
    folder.mkdir(exist_ok=True)
    (folder.parent / ".report.json").unlink(missing_ok=True)  # as in a folder of the first release
    for name in ("coverage_heat.png", "mine.png"):
        (folder / name).write_bytes(b"")
    with mpl.rc_context({"text.usetex": True}):
        text = report(paper)
        assert mpl.rcParams["text.usetex"] and gc.isenabled()
    return text


def test_figures_that_apply_are_written_and_only_our_stale_ones_removed(paper, page):
    names = "true_curves rejection coverage published bias zip p_values band_misses".split()  # noqa: SIM905
    files = {path.name: path.read_bytes() for path in (paper.store.folder / "figures").iterdir()}
    assert set(files) == {"mine.png", *(f"{n}.{kind}" for n in names for kind in ("png", "pdf"))}
    assert all(files[f"{name}.png"].startswith(b"\x89PNG") for name in names)
    assert all(b"/FontFile2" in files[f"{name}.pdf"] for name in names)  # embedded TrueType


def test_the_page_tells_the_whole_study_and_needs_no_other_file(page):
    for words in (
        "Size and power.",
        "Censoring is exponential.",
        "The values are [0.15].",
        "0, 0.4055 and 0.6931 in scenarios 1, 2 and 3",  # ln 1, ln 1.5, ln 2
        "Both coefficients are assumed to be 0.25.",
        "1 fail",
        "did not converge",
        "--scenario 1 --replicate 1 --method median",
        "simstudy run study.yaml --seed 1 --replicates 1000",
    ):
        assert words in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert not re.search(r"url\(|@import", page)


def test_a_narrow_browser_shows_every_figure_without_sideways_scrolling(page, tmp_path):
    seen = in_browser(page, tmp_path)
    assert (seen["overflow"], seen["dead"], seen["rows"]) == (0, 0, ["0.1", "0.15", "0.2"])
    assert len(seen["images"]) == 8 and min(seen["images"]) >= 800


def test_labels_stay_text_in_the_figures_and_the_browser(awkward, tmp_path):
    seen = in_browser(report(awkward), tmp_path)
    assert (seen["title"], seen["overflow"]) == (AWKWARD[2], 0)
    assert all(label in seen["text"] for label in AWKWARD)


def test_a_long_table_can_be_filtered(factorial, tmp_path):
    seen = in_browser(report_html(factorial, []), tmp_path)
    assert (seen["rows"], seen["overflow"]) == (["late"] * 20, 0)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["early", "an effect that starts late, and then wanes again"])
def test_row_labels_stay_in_view_beside_whole_numbers(tmp_path, case):
    grid = {"case": [case, "none"], "n": [100, 200], "censoring.proportion": [0.1], "x.sd": [1.25]}
    outcome = make(tmp_path / "out", {f"method {i}": wald() for i in range(8)}, grid, 10)
    assert in_browser(report_html(outcome, []), tmp_path)["scrolled"] == [True, True, True]


def test_estimates_made_elsewhere_get_no_command_to_run(tmp_path):
    methods = {"m": lambda values, n, rng: [target(n, failed=1, estimate=rng.normal(size=n))]}
    page = report(make(tmp_path, methods, None, 10, seed=None))
    assert "made elsewhere" in page
    assert "simstudy run" not in page and "simstudy replay" not in page


def test_an_unfinished_run_says_so(tmp_path):
    methods = {"m": lambda values, n, rng: [target(n, rejected=1)]}
    make(tmp_path, methods, {"n": [1, 2]}, 10).store.chunks(2, "m")[0].path.unlink()
    outcome = Outcome(Store(tmp_path))
    assert "The run is unfinished" in report(outcome)
    assert "The run is unfinished" in tables_text(outcome)


def test_figures_do_not_outlive_their_report(tmp_path):
    outcome = make(tmp_path, {"m": lambda values, n, rng: [target(n, rejected=1)]}, None, 10)
    write_report(outcome)
    write_tables(outcome)
    assert (tmp_path / "figures" / "rejection.png").exists()
    (tmp_path / "report.html").unlink()
    write_tables(outcome)
    assert not list((tmp_path / "figures").iterdir())
