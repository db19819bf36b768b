"""The versions that the tests run on.

`lowest` prints the lowest declared versions, as constraints for pip. `newest` fails if this
environment holds another version of a library than a plain `pip install .` would bring.
"""

import json
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    required = project["dependencies"] + project["optional-dependencies"]["files"]
    return [requirement.partition(",")[0].replace(">=", "==") for requirement in required]


def held_back() -> list[str]:
    flags = ["--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    report = subprocess.check_output([sys.executable, "-m", "pip", "install", *flags, str(ROOT)])
    plain = [entry["metadata"] for entry in json.loads(report)["install"]]
    return [
        f"{each['name']} is {version(each['name'])} here, but users get {each['version']}"
        for each in plain
        if version(each["name"]) != each["version"]
    ]


if __name__ == "__main__":
    if sys.argv[1:] == ["lowest"]:
        print("\n".join(lowest()))
    elif sys.argv[1:] == ["newest"]:
        sys.exit("\n".join(held_back()) or 0)
    else:
        sys.exit(__doc__)
