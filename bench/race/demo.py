"""Usage: BASELINE=its/build python -m race.demo. The whole command of `make demo`, against an earlier build's."""

import json
import os
import statistics
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from commands import PROGRAM

from race.contest import Accuracy, Rows, calibrate

MODEL = Path(__file__).parents[2] / "examples/robertson.ode"
AXES = ("k1=0.004:0.4:{}:log", "k2=3e6:3e8:{}:log", "k3=1e3:1e5:{}:log")
POINTS, CHECKED_POINTS, ROUNDS = 100, 12, 7
RTOL, ATOL = 1e-4, 1e-9
"""These are the defaults, at which the demo runs."""


def run(words: list[str], points: int, rtol: float, folder: Path) -> float:
    """Solves the sweep into a CSV file on one thread, and returns the seconds that the report gives for that."""
    words = [*words, str(MODEL), *(f"--sweep={axis.format(points)}" for axis in AXES), "--t-end=1e5", "--threads=1"]
    words += [f"--rtol={rtol}", f"--atol={rtol * ATOL / RTOL}", "--spot-check=0", "--quiet"]
    subprocess.run([*words, "-o", "demo.csv", "--report", "report.json"], cwd=folder, check=True)
    return json.loads((folder / "report.json").read_text())["seconds"]


def end_states(words: list[str], rtol: float, folder: Path) -> Rows:
    run(words, CHECKED_POINTS, rtol, folder)
    return pd.read_csv(folder / "demo.csv").iloc[:, -4:-1].to_numpy()


def accuracy_of(words: list[str], exact: Rows, folder: Path, rtol: float) -> Accuracy:
    errors = (abs(end_states(words, rtol, folder) - exact) / (abs(exact) + ATOL / RTOL)).max(axis=1)
    return Accuracy(rtol, np.median(errors), np.quantile(errors, 0.9), int(np.isnan(errors).sum()))


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    ours, baseline = [str(PROGRAM), "run", "--compiler=host"], [f"{os.environ['BASELINE']}/stiffsweep", "run"]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        folder = Path(name)
        exact = end_states([*ours, "--method=rodas5p"], 1e-11, folder)
        target = accuracy_of(baseline, exact, folder, RTOL).score
        accuracy_at = cache(partial(accuracy_of, ours, exact, folder))
        print(f"the baseline has the error {target:.1e} at the default tolerances")
        for accuracy in (accuracy_at(RTOL), calibrate(accuracy_at, target)):
            pairs = [
                (run(baseline, POINTS, RTOL, folder), run(ours, POINTS, accuracy.rtol, folder)) for _ in range(ROUNDS)
            ]
            gain = statistics.median(theirs / own for theirs, own in pairs)
            print(f"at rtol {accuracy.rtol:.1e} we have the error {accuracy.score:.1e}, and {gain:.2f} times its speed")


if __name__ == "__main__":
    main()
