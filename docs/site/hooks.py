"""What MkDocs needs besides the pages: the menu, the API reference, and the files that pages cite.

The pages are written to be read in the repository too. So the menu is read from the tables of
index.md, and a link that leaves docs/ leads, on the site, to a page that shows that file.
"""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

import simstudy
from simstudy.plugins.lookup import built_in_names
from simstudy.scenario import build

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent
UPWARD_LINK = re.compile(r"\]\((\.\./[^)#]*)\)")
SHARED = "The examples share"  # opens the end of a module's docstring, which sets them up
LANGUAGES = {".py": "python", ".yaml": "yaml", ".R": "r", ".csv": "text", ".md": "text"}


def on_config(config: MkDocsConfig) -> None:
    menu: list[dict[str, Any]] = [{"Start": "index.md"}]
    for section in (DOCS / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?\.md)\)", section, re.MULTILINE)
        if pages:
            menu.append({section.partition("\n")[0]: [{name: page} for name, page in pages]})
    menu.append({"API reference": [{title: page} for page, title, _ in api_pages()]})
    config.nav = menu


def on_files(files: Files, config: MkDocsConfig) -> None:
    for page, title, text in api_pages():
        files.append(File.generated(config, page, content=f"# {title}\n\n{text}"))
    cited = {
        (page.parent / link).resolve()
        for page in DOCS.rglob("*.md")
        for link in UPWARD_LINK.findall(page.read_text(encoding="utf-8"))
    }
    outside = [path for path in cited if not path.is_relative_to(DOCS)]
    for path in {*outside, *(inner for outer in outside for inner in outer.rglob("*"))}:
        if is_shown(path):
            unlisted = InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, page_of(path), content=showing(path), inclusion=unlisted)
            )


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    folder = posixpath.dirname(page.file.src_uri)

    def relinked(link: re.Match[str]) -> str:
        path = (DOCS / folder / link[1]).resolve()
        if path.is_relative_to(DOCS):
            return link[0]
        return f"]({posixpath.relpath(page_of(path), folder or '.')})"

    return UPWARD_LINK.sub(relinked, markdown)


def api_pages() -> Iterator[tuple[str, str, str]]:
    """Each page's file, title and text."""
    estimators = [f"::: estimators.{name}.{name}" for name in built_in_names()]
    intro = "In a study, `estimator:` names one of these, and its arguments are the options."
    yield "api/estimators.md", "Built-in estimators", "\n\n".join([intro, *estimators])
    yield "api/simstudy.md", "simstudy", entries(simstudy, simstudy.__all__)
    survival = simstudy.survival
    topics: dict[str, list[str]] = {}
    for name in sorted(set(survival.__all__) - set(simstudy.__all__)):
        homes = [
            topic
            for topic, module in vars(survival).items()
            if isinstance(module, ModuleType) and name in getattr(module, "__all__", ())
        ]
        topics.setdefault(homes[0] if homes else "general", []).append(name)
    for topic, names in topics.items():
        title = f"simstudy.survival: {topic}"
        yield f"api/survival-{topic}.md", title, entries(survival, names, topic)
    for module in (simstudy.figures, simstudy.testing):
        name = module.__name__
        yield f"api/{name.partition('.')[2]}.md", name, entries(module, module.__all__)
    yield "api/build.md", build.__name__, entries(build, ["build_scenario"])
    everything = "::: simstudy.options\n    options: {show_if_no_docstring: true}"
    yield "api/options.md", "simstudy.options", everything


def entries(module: ModuleType, names: list[str], topic: str = "") -> str:
    """The module's docstring, or its topic's, and then its functions and its classes."""
    parts = [
        (getattr(module, topic, module).__doc__ or "").partition(SHARED)[0],
        "The examples assume these imports:",
        "```python\nimport numpy as np\nimport simstudy\nfrom simstudy import Sample\n"
        f"from {module.__name__} import {'*' if hasattr(module, '__all__') else names[0]}\n```",
    ]
    if shared := (module.__doc__ or "").partition(SHARED)[2]:
        words, _, code = shared.partition("\n\n")
        parts += [SHARED + words, f"```pycon\n{code}```"]
    for name in sorted(names, key=lambda name: (name[0].isupper(), name)):
        value = getattr(module, name)
        home = getattr(value, "__module__", "")
        if home.startswith("simstudy") and not isinstance(value, ModuleType):
            parts.append(f"::: {home}.{name}")
        elif home == "typing":
            parts.append(f"## `{name}`\n\n`{str(value).removeprefix('typing.')}`")
    return "\n\n".join(parts)


def is_shown(path: Path) -> bool:
    return path.suffix in LANGUAGES or (path.is_dir() and path.name != "__pycache__")


def page_of(path: Path) -> str:
    return f"files/{path.relative_to(ROOT).as_posix()}.md"


def showing(path: Path) -> str:
    """A page with a file's text or a folder's contents, which the search leaves out."""
    head = f"---\nsearch: {{exclude: true}}\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = [inner.name for inner in sorted(path.iterdir()) if is_shown(inner)]
        return head + "\n".join(f"- [`{name}`]({path.name}/{name}.md)" for name in names)
    return f"{head}````{LANGUAGES[path.suffix]}\n{path.read_text(encoding='utf-8')}\n````"
