"""Running a study's first scenario as a worker would, but in this process."""

from simstudy.base import spaces
from simstudy.runner.loop import run_replicates
from simstudy.runner.resolve import work_of
from simstudy.runner.task import Work
from simstudy.study.load import load_study
from tests.studies_kit import SCENARIO


def files(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def packed(methods, scenario=SCENARIO):
    study = load_study({"seed": 1, "replicates": 9, "scenario": scenario, "methods": methods})
    return work_of(study, study.settings[0]).packed()


def parts_of(work, replicates=3):
    spaces.forget()
    work = Work.unpacked(work)
    labels = [method.label for method in work.methods]
    return run_replicates(work, labels, range(1, replicates + 1)).parts


def parts(methods, scenario=SCENARIO, replicates=3):
    return parts_of(packed(methods, scenario), replicates)


def estimates(parts):
    """Each method's one estimate, or its one failure."""
    found = {}
    for label, part in parts.items():
        failure = part.columns["failure"]
        (found[label],) = {str(failure)} if failure else set(part.columns["estimate"])
    return found
