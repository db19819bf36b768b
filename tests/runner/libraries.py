"""A library as pip would install it, in whatever version a test needs."""

import json
import shutil

from tests.studies_kit import write

WRAPPER = """
    def wrapped(data):
        import tinylib
        return {"estimate": tinylib.mean(data.time), "se": 1.0}
"""
MEAN = "def mean(x): return x.mean()"
MEDIAN = "def mean(x): return sorted(x)[len(x) // 2]"


def install(home, version, code, name="tinylib", is_own=False):
    """Put it into `home`/site-packages, and return that. One's own came from a local folder."""
    site = home / "site-packages"
    for old in site.glob(f"{name}*"):
        shutil.rmtree(old)
    info = site / f"{name}-{version}.dist-info"
    for folder in (site / name, info):
        folder.mkdir(parents=True)
    write(site / name / "__init__.py", code)
    write(info / "METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    write(info / "RECORD", f"{name}/__init__.py,,\n")
    write(info / "top_level.txt", name)
    if is_own:
        write(info / "direct_url.json", json.dumps({"url": home.as_uri(), "dir_info": {}}))
    return site
