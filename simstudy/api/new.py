"""A starter study."""

import json
import os
import re
from pathlib import Path

from simstudy.base.errors import InputError

_STARTER = Path(__file__).with_name("starter")


def new(path: str | os.PathLike[str] = "my_study") -> tuple[Path, Path]:
    """Write a commented study and an estimator for it, and return their paths.

    `path` is the YAML file to write, or a folder for study.yaml. Nothing is overwritten.
    """
    study = Path(path)
    if study.suffix.lower() in (".yaml", ".yml"):
        name = re.sub(r"[^\w-]", "_", study.stem)
        estimator = study.with_name(f"{name}_estimator.py")
    else:
        name = re.sub(r"[^\w-]", "_", study.resolve().name)
        study, estimator = study / "study.yaml", study / "my_estimator.py"
    for file in (study, estimator):
        if file.exists():
            raise InputError(f"{file} exists already; choose another name")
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
