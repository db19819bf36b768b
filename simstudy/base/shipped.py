"""Where the built-in estimators and the shipped studies are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent


def shipped_folder(name: str) -> Path:
    """`estimators` or `configs`: inside the installed package, or beside it in a checkout."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parent / name


def shipped_studies() -> dict[str, Path]:
    """The shipped studies' files by name, whichever folder they are in."""
    return {path.stem: path for path in sorted(shipped_folder("configs").rglob("*.yaml"))}
