import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of outside data sets, which the project may not redistribute."""
    folder = os.environ.get("SIMSTUDY_REFERENCE_DATA")
    if not folder:
        pytest.skip("SIMSTUDY_REFERENCE_DATA does not name the folder of outside data sets")
    return Path(folder)
