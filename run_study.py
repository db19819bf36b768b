"""`python run_study.py STUDY.yaml` is `simstudy run STUDY.yaml`."""

import sys

from simstudy.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    main()
