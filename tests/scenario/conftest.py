import pytest

from tests.scenario.own_files import CODE


@pytest.fixture
def folder(tmp_path):
    home = tmp_path / "study"
    home.mkdir()
    (home / "mine.py").write_text(CODE, encoding="utf-8")
    (home / "rows.csv").write_text("age,Sex\n40.5,f\n55,m\n70,f\n", encoding="utf-8")
    return home
