"""Mistakes in a user's code and files, and how a scenario carries them and notices an edit."""

import pickle
import shutil

import cloudpickle
import pytest

from simstudy import InputError
from tests.scenario.designs import TRIAL, build, draw
from tests.scenario.own_files import CUSTOM, GENERATOR, ROWS


@pytest.mark.parametrize(
    ("keys", "path", "message"),
    [
        ((GENERATOR, "options: {ration: 2}"), ("options", "ration"), "did you mean 'ratio'"),
        ((GENERATOR, "options: {ratio: high}"), ("options", "ratio"), "number"),
        ((GENERATOR, "n: null"), (), "'n' is missing"),
        ((GENERATOR, "generator: mine.py:hazard"), ("generator",), "should take 'rng'"),
        ((GENERATOR, "generator: mine.py:trail"), ("generator",), "did you mean 'trial'"),
        ((GENERATOR, "follow_up: 3"), ("follow_up",), "not used with a generator"),
        ((GENERATOR, "ratio: 3"), ("ratio",), "under 'options'"),
        (
            (TRIAL, CUSTOM.replace("slope: 2", "")),
            ("arms", "a", "hazard", "options"),
            "needs the option 'slope'",
        ),
        (
            (TRIAL, CUSTOM.replace("slope: 2", "slope: -2")),
            ("arms", "a", "hazard", "function"),
            "negative",
        ),
        (
            (TRIAL, CUSTOM.replace("options", "returns: survival, options")),
            ("arms", "a", "hazard", "function"),
            "should start at 1",
        ),
        (
            (TRIAL, ROWS.replace("Sex", "Sexe")),
            ("covariates", "sex", "column"),
            "did you mean 'Sex'",
        ),
        (
            (TRIAL, ROWS.replace("[m, f]", "[m, w]")),
            ("covariates", "sex", "levels"),
            "unknown level 'f'",
        ),
        (
            (TRIAL, ROWS.replace("levels: [m, f], ", "")),
            ("covariates", "sex", "file"),
            "not a plain number",
        ),
        (
            (TRIAL, ROWS.replace("rows.csv", "row.csv")),
            ("covariates", "age", "file"),
            "did you mean 'rows.csv'",
        ),
    ],
)
def test_mistakes(folder, keys, path, message):
    with pytest.raises(InputError, match=message) as refusal:
        build(*keys, folder=folder)
    assert refusal.value.path == path


@pytest.mark.parametrize(
    ("keys", "name", "old", "new"),
    [
        ((GENERATOR,), "mine.py", "% 2", "% 2 * 1"),
        ((TRIAL, CUSTOM), "mine.py", "slope * t", "slope + t"),
        ((TRIAL, ROWS), "rows.csv", "55", "56"),
    ],
)
def test_a_scenario_carries_its_files_and_notices_an_edit(folder, keys, name, old, new):
    scenario = build(*keys, folder=folder)
    absolute = [text.replace(name, (folder / name).as_posix()) for text in keys]
    assert build(*absolute, folder=folder).identity == scenario.identity
    (folder / name).write_text((folder / name).read_text("utf-8").replace(old, new), "utf-8")
    edited = build(*keys, folder=folder)
    assert edited.identity == scenario.identity
    assert edited.fingerprint != scenario.fingerprint
    expected, sent = draw(scenario).time, cloudpickle.dumps(scenario)
    shutil.rmtree(folder)
    assert (draw(pickle.loads(sent)).time == expected).all()


def test_a_function_among_the_options_is_part_of_the_fingerprint():
    def generator(rng, time):
        return {"time": [time()], "event": [1]}

    one, two = (build(generator=generator, options={"time": f}) for f in (lambda: 1, lambda: 2))
    assert one.fingerprint != two.fingerprint
