import os
import shutil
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


@pytest.fixture(scope="session")
def needs_r():
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skipped test is a failure."""
    report = yield
    if report.skipped and os.environ.get("SIMSTUDY_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"{report.longrepr[-1]}, and no test may skip"
    return report
