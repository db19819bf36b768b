"""The docs' examples run as they are, and their links lead somewhere.

A block with title="NAME" is saved as that file. Other `python` blocks run in order in one
namespace, `sh` blocks run their simstudy and pytest commands, and a `yaml` block that is a study
must load. A picture's title names the file that the examples write it to; with SIMSTUDY_REDRAW=1,
that file replaces the picture.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from simstudy.study.document import parse_document
from simstudy.study.load import load_study
from tests.studies_kit import type_in

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r'!\[.*?\]\((\S+) "(.+?)"\)')


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def has_examples(page):
    return any(language in ("python", "sh", "yaml") for language, _, _ in blocks(page))


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, title, text in blocks(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        if language == "python" and not title:
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^simstudy (.*)", text.replace("\\\n", " "), re.MULTILINE):
                assert type_in(line) == 0, line
            for line in re.findall(r"^pytest .*", text, re.MULTILINE):
                subprocess.run([sys.executable, "-m", *line.split()], check=True)
    for data in (parse_document(b[2], page.name).data for b in blocks(page) if b[0] == "yaml"):
        if {"scenario", "methods"} <= set(data):
            assert load_study(data).settings
    for picture, made in PICTURE.findall(page.read_text(encoding="utf-8")):
        with Image.open(made) as image:
            if os.environ.get("SIMSTUDY_REDRAW") == "1":
                image.convert("RGB").quantize(128).save(page.parent / picture, optimize=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`.*?`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?[ )]", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    listed = re.findall(r"^\| \[.+?\]\((.+?\.md)\)", index.read_text(encoding="utf-8"), re.M)
    assert {index.parent / page for page in listed} == set(PAGES) - {index, ROOT / "README.md"}
