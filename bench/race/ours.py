"""stiffsweep as a contestant. Run as a program, this serves another build's solves, for a comparison in one run."""

import os
import pickle
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import stiffsweep
import xarray as xr

from race.contest import CHECKED, MOST_STEPS, Contestant, Problem, Rows

METHODS = ["trbdf2", "rodas3", "rodas4", "rodas5", "rodas5p", "radau5", "tsit5", "dop853"]
EXPLICIT = {"tsit5", "dop853"}
OF_FIRST_RELEASE = {"trbdf2", "rodas4", "rodas5p", "tsit5"}
Source = str | Path
"""The text of a model, or its file."""


@cache
def model_of(source: Source) -> stiffsweep.Model:
    return stiffsweep.Model.from_file(source) if isinstance(source, Path) else stiffsweep.Model.from_text(source)


def solved(source: Source, rows: Any, options: dict[str, Any]) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        usual = {"backend": "cpu", "threads": 1, "progress": False}
        return stiffsweep.solve(model_of(source), rows, **(usual | options))


def solve(source: Source, rows: Any, options: dict[str, Any]) -> tuple[Rows, float]:
    """The time is the report's: the solve and its collection, without the compilation."""
    result = solved(source, rows, options)
    states = np.stack([result[name].values[:, -1] for name in model_of(source).states], axis=1)
    states[result.status.values != 0] = np.nan
    return states, result.encoding["report"]["seconds"]


def options_for(problem: Problem, rtol: float) -> dict[str, Any]:
    return {"t_end": problem.t_end, "rtol": rtol, "atol": rtol * problem.scale, "max_steps": MOST_STEPS}


def contestant(problem: Problem, name: str, text: str = "", **options: Any) -> Contestant:
    def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
        return solve(
            text or problem.text, rows, options_for(problem, rtol) | {"spot_check": 0, "compiler": "host"} | options
        )

    return Contestant(name, "ours", run, least_timed=512)


def automatic(problem: Problem) -> Contestant:
    """Its trials are made once for each tolerance, on the systems that are checked, and count toward its time."""

    @cache
    def report(rtol: float) -> dict[str, Any]:
        options = options_for(problem, rtol) | {"method": "auto", "spot_check": 0}
        return solved(problem.text, problem.parameters[:CHECKED], options).encoding["report"]

    def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
        return contestant(problem, "", method=report(rtol)["method"]).solve(rows, rtol)

    return Contestant("auto", "auto", run, 512, seconds_of_trials=lambda rtol: report(rtol)["setup_seconds"])


class Baseline:
    """The Python package in another build folder, such as that of the last release."""

    def __init__(self, build: str) -> None:
        environment = os.environ | {"PYTHONPATH": f"{Path(build) / 'python'}:{Path(__file__).parent.parent}"}
        words = [sys.executable, "-m", "race.ours"]
        self.process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)

    def solve(self, source: Source, rows: Any, options: dict[str, Any]) -> tuple[Rows, float]:
        pickle.dump((source, rows, options), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def contestant(self, problem: Problem, method: str) -> Contestant:
        def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
            return self.solve(problem.text, rows, options_for(problem, rtol) | {"method": method})

        return Contestant(f"baseline {method}", "baseline", run, least_timed=512)


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
