"""A command that `rig.operating.launching` starts. As a module: check PLAN, or run [PLAN] RUN."""

import sys

from rig.cli.main import main

if __name__ == "__main__":
    if sys.argv[1] == "run":
        sys.argv.insert(-1, "--out")
    main()
