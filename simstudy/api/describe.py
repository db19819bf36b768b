"""What a study would do, without running it."""

from simstudy.planning.description import Description, description_of
from simstudy.planning.trial import run_trials
from simstudy.study.load import Study, StudySource, load_study


def describe(study: StudySource | Study, *, trial: bool = True) -> Description:
    """The scenarios, their true values and the expected time. Nothing is stored.

    With `trial`, a few replicates of up to 40 scenarios are run, for `truths` and `seconds`.

    Examples:
        The median survival is log(2) / rate:

        >>> scenarios = simstudy.describe(study, trial=False).scenarios
        >>> scenarios.filter(like="median").iloc[0].round(2).tolist()
        [6.93, 13.86]
    """
    loaded = load_study(study)
    return description_of(loaded, list(run_trials(loaded)) if trial else [])
