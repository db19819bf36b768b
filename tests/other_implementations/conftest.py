import os
import shutil

import pytest


@pytest.fixture(scope="session")
def needs_r():
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Rscript is not installed")
