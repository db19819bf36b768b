import sys

import pytest


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder. What a test imports from beneath `tmp_path` is dropped after it."""
    folder = tmp_path / "study"
    folder.mkdir()
    monkeypatch.chdir(folder)
    yield folder
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(
            vars(module).get("__file__") if hasattr(module, "__dict__") else ""
        ):
            del sys.modules[name]
