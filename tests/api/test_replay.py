"""One replicate again, from a folder or from a notebook."""

import warnings

import numpy as np
import pytest

import simstudy
from simstudy import InputError
from tests.studies_kit import YAML, run, study, type_in, write


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    def generator(rng):
        return {"time": rng.exponential(size=5), "event": np.ones(5)}

    def noisy(data, rng, *, shift):
        return {"estimate": data.time[0] + rng.normal() + shift}

    def broken(data):
        raise KeyError("x")

    methods = {"noisy": {"estimator": noisy, "shift": 2}, "broken": broken}
    design = study(scenario={"generator": generator}, methods=methods, replicates=4)
    return design, run(design, tmp_path_factory.mktemp("notebook"))


def test_results_know_their_local_functions(notebook):
    _, results = notebook
    again = simstudy.replay(results, 1, 3)
    stored = results.replicates.query("method == 'noisy' and replicate == 3")["estimate"].item()
    assert again.notes == []
    assert again.estimates["estimate"][0] == again.call("noisy")["estimate"] == stored
    for _ in range(2):
        assert again.sample.time[0] + again.rng("noisy").normal() + 2 == stored
    with pytest.raises(KeyError):
        again.call("broken")
    with pytest.raises(InputError, match="name one of the methods"):
        again.rng()


def test_a_folder_needs_the_study_and_takes_a_mended_one(notebook):
    design, results = notebook
    with pytest.raises(InputError, match="study="):
        simstudy.replay(results.folder, 1, 3)

    def mended(data):
        warnings.warn("rough", stacklevel=1)
        return {"estimate": 5}

    design = design | {"methods": {"broken": {"estimator": mended, "on_warning": "keep"}}}
    again = simstudy.replay(results.folder, 1, 3, method="broken", study=design)
    assert again.estimates["estimate"].tolist() == [5]
    assert "differs from the stored one" in again.notes[0]
    assert f"line {mended.__code__.co_firstlineno + 1}, in mended" in again.warnings["broken"]


def test_the_command_gives_a_warnings_file_and_line(tmp_path, capsys):
    write(tmp_path / "aid.py", "import numpy as np\ndef g():\n return np.log(np.zeros(1))")
    write(tmp_path / "m.py", "import aid\ndef f(data):\n aid.g()\n return {'estimate': 1}")
    methods = "methods: {fails: m.py:f, kept: {estimator: m.py:f, on_warning: keep}}"
    run(write(tmp_path / "s.yaml", YAML + methods), tmp_path / "out", replicates=2)
    capsys.readouterr()
    assert type_in(f"replay {(tmp_path / 'out').as_posix()} --scenario 1 --replicate 2") == 0
    said = capsys.readouterr().out
    assert "Method 'fails' fails" in said and "Method 'kept' warns" in said
    assert said.count('m.py", line 3, in f') == said.count('aid.py", line 3, in g') == 2
