"""A starter study, or one that resembles a data set."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from simstudy.base.errors import InputError, require_choice

if TYPE_CHECKING:
    from simstudy.planning.like.write import StudyFromData
    from simstudy.realdata.columns import Data

_STARTER = Path(__file__).with_name("starter")


@overload
def new(path: str | os.PathLike[str] = ...) -> tuple[Path, Path]: ...
@overload
def new(path: str | os.PathLike[str] = ..., *, like: "Data", **columns: Any) -> "StudyFromData": ...
def new(
    path: str | os.PathLike[str] = "my_study", *, like: "Data | None" = None, **columns: Any
) -> "tuple[Path, Path] | StudyFromData":
    """Write a commented study. Nothing is overwritten.

    Args:
        path: the YAML file to write, or a folder for study.yaml.
        like: a DataFrame or a file. The study's samples then resemble it: its covariates are
            resampled, and models are fitted for treatment, each cause and censoring.
        **columns: with `like`, the arguments of `analyze` that describe the data, such as `time`,
            `event`, `arm` and `covariates`; and `labels` and `time_unit` for the figure.

    Returns:
        The paths of the study and of an estimator for it. With `like`, an object whose `study` is
        the study's path, with `files`, `notes`, `is_alike` and the `figure` of the likeness.

    Examples:
        >>> import simstudy, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     made = simstudy.new(folder, like="leukaemia", arm="arm")
        >>> [file.name for file in made.files], made.is_alike
        (['study.yaml', 'likeness.png'], True)
    """
    study = Path(path)
    is_file = study.suffix.lower() in (".yaml", ".yml")
    name = re.sub(r"[^\w-]", "_", study.stem if is_file else study.resolve().name)
    study = study if is_file else study / "study.yaml"
    if like is not None:
        return _like(like, study, name, f"{name}_" if is_file else "", **columns)
    if columns:
        raise InputError(f"'{next(iter(columns))}' describes a data set; name that with `like`")
    return _starter(study, name, study.with_name(f"{name if is_file else 'my'}_estimator.py"))


def _refuse_existing(*files: Path) -> None:
    for file in files:
        if file.exists() or file.is_symlink():
            raise InputError(f"{file} exists already; choose another name")


def _like(
    data: "Data",
    study: Path,
    name: str,
    prefix: str,
    /,
    covariates: str | Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    **given: Any,
) -> "StudyFromData":
    from simstudy.planning.like.study import Names
    from simstudy.planning.like.write import write_study_like
    from simstudy.realdata.columns import Columns, file_of
    from simstudy.realdata.covariates import listed_names
    from simstudy.realdata.labelling import Wishes, labels_for
    from simstudy.survival.plots.labels import using_labels

    for key in given:
        require_choice("argument", key, ["covariates", *Columns.__dataclass_fields__])
    table, figure = f"{prefix}covariates.csv", f"{prefix}likeness.png"
    _refuse_existing(study, study.with_name(table), study.with_name(figure))
    columns, source = Columns(**given), file_of(data)
    named = columns.read(data)
    terms = [":".join(factors) for factors in named.add(listed_names(covariates))]
    notes: list[str] = []
    sample = columns.sample(named, notes)
    names = Names(
        study=name,
        study_file=study.name,
        covariate_file=table,
        figure_file=figure,
        source="the given table" if source is None else source.name,
        arm_column=named.roles.get("arm"),
    )
    wishes = Wishes(labels=labels or {}, time_unit=time_unit)
    with using_labels(labels_for(named, sample, columns.dating, wishes, notes)):
        return write_study_like(sample, terms, study.parent, names, notes)


def _starter(study: Path, name: str, estimator: Path) -> tuple[Path, Path]:
    _refuse_existing(study, estimator)
    fields = {
        "STUDY_FILE": study.name,
        "STUDY_NAME": name if name.isidentifier() else json.dumps(name, ensure_ascii=False),
        "ESTIMATOR_FILE": estimator.name,
    }
    template = (_STARTER / "study.yaml").read_text(encoding="utf-8")
    study.parent.mkdir(parents=True, exist_ok=True)
    study.write_text(re.sub("|".join(fields), lambda m: fields[m[0]], template), encoding="utf-8")
    estimator.write_bytes((_STARTER / "estimator.py").read_bytes())
    return study, estimator
