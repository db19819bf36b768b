"""simstudy check --published."""

import pytest

from simstudy.api import published
from tests.studies_kit import YAML, type_in, write

# Algebra: an event comes before censoring with probability 0.1 / 0.15 or 0.07 / 0.12, 0.625 in all.
STUDY = (
    YAML
    + """\
source: A made-up table
methods: {logrank: {estimator: logrank}}
expect:
  - {measure: events, value: 18.75, replicates: 1000}
  - {measure: subjects, value: 30}
  - {measure: censored_share, value: %s, replicates: 1000}
"""
)


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    studies = {
        "right": write(tmp_path / "right.yaml", STUDY % 0.375),
        "wrong": write(tmp_path / "wrong.yaml", STUDY % 0.9),
        "our_own": write(tmp_path / "our_own.yaml", YAML),
    }
    monkeypatch.setattr(published, "shipped_studies", lambda: studies)
    return studies


def test_each_study_gets_a_line_and_one_failure_fails_all(shipped, capsys):
    assert type_in("check --published --jobs 1") == 1
    right, wrong, _, total = capsys.readouterr().out.splitlines()
    assert right.startswith("right  PASSED  3 cells (3 pass); largest gap z = ")
    assert wrong.startswith("wrong  FAILED  3 cells (2 pass, 1 fail); largest gap z = -")
    assert wrong.endswith("against 0.9. Source: A made-up table")
    assert total.startswith("1 of 2 studies passed")


def test_it_passes_when_all_do(shipped):
    del shipped["wrong"]
    assert type_in("check --published --jobs 1") == 0


def test_the_check_of_one_study_names_its_source(shipped, capsys):
    assert type_in(f"check {shipped['right']} --jobs 1") == 0
    assert "Published values: A made-up table" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check", "name a STUDY"),
        ("check morris_2019 --published", "leave out it or STUDY"),
        ("check --published --strict", "leave out it or --strict"),
    ],
)
def test_what_does_not_go_together_is_refused(line, message, capsys):
    assert type_in(line) == 2
    assert message in capsys.readouterr().err
