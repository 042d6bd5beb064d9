"""Runs the stiffsweep command, whose program a wheel keeps inside the package."""

import os
import sys
from pathlib import Path


def main() -> None:
    """Replaces this process with the program, and passes the arguments on."""
    program = Path(__file__).parent / "bin" / "stiffsweep"
    os.execv(program, ["stiffsweep", *sys.argv[1:]])


if __name__ == "__main__":
    main()
