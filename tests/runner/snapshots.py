"""The states in which a kill could leave a results folder."""

import pathlib
import shutil


def states_during(action, out, monkeypatch):
    """Copies of `out` after each chunk, manifest or ledger that `action` writes or removes."""
    states = []

    def watched(method):
        def call(path, *arguments, **options):
            result = method(path, *arguments, **options)
            changed = pathlib.Path(result or path)
            if out in changed.parents and changed.suffix in (".parquet", ".json"):
                states.append(shutil.copytree(out, out.with_name(f"{out.name}-{len(states)}")))
            return result

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(pathlib.Path, name, watched(getattr(pathlib.Path, name)))
        action()
    return states
