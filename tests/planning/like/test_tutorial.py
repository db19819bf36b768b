"""The commands of the manual's page on a cohort, as they stand there, give what it says."""

import re
import shlex
import subprocess

import pandas as pd
import pytest

from tests.studies_kit import type_in
from tests.test_docs import ROOT, blocks

PAGE = ROOT / "docs" / "tutorials" / "cohort.md"


@pytest.mark.slow
def test_three_commands_lead_from_the_file_to_coverage(tmp_path, monkeypatch, capsys, needs_r):
    monkeypatch.chdir(tmp_path)
    commands = [text.replace("\\\n", " ") for kind, _, text in blocks(PAGE) if kind == "bash"]
    save, analyze, new, run = (
        command.strip().removeprefix("simstudy ") for command in commands[:4]
    )
    subprocess.run(shlex.split(save), check=True)
    assert type_in(analyze) == type_in(new) == 0
    printed = re.sub(r"\s+", " ", capsys.readouterr().out)
    for kind, _, text in blocks(PAGE):
        for line in text.splitlines() if kind == "text" else ():
            assert re.sub(r"\s+", " ", line.strip()) in printed
    assert type_in(f"{run} --replicates 3 --jobs 1 --no-report") == 0
    summary = pd.read_csv("results/like_rotterdam/summary.csv")
    assert list(summary.query("method == 'band' and measure == 'coverage'")["n_used"]) == [3, 3]
