"""Measures what records, summaries, Lyapunov exponents and ensembles cost beside the plain solve.

Each figure is the ratio of the least times of two commands, which run in turn. The names of sections may be given.
"""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "build/stiffsweep"
EXAMPLES = ROOT / "examples"
DOSES, SAMPLES, END = 60, 20, 720
LORENZ = "par r=28\ninit x=1, y=1, z=1\nx' = 10*(y - x)\ny' = x*(r - z) - y\nz' = x*y - 8/3*z\n"


def run(words: str) -> tuple[float, float]:
    """Returns the seconds and the megabytes that a command takes."""
    start = time.perf_counter()
    options = ["--backend", "cpu", "--spot-check", "0", "--quiet"]
    subprocess.run(
        ["/usr/bin/time", "-f", "%M", "-o", "peak.txt", PROGRAM, "run", *words.split(), *options], check=True
    )
    return time.perf_counter() - start, int(Path("peak.txt").read_text()) / 1024


def ratios(plain: str, others: dict[str, str], rounds: int = 3) -> str:
    """Returns the time of the plain command, and the ratio of each other one to it."""
    seconds = np.array([[run(words)[0] for words in (plain, *others.values())] for _ in range(rounds)]).min(axis=0)
    listed = ", ".join(f"{name} {own / seconds[0]:.2f}" for name, own in zip(others, seconds[1:], strict=True))
    return f"plain {seconds[0]:.2f} s; {listed}"


def write_trial(subjects: int) -> None:
    """Writes records.csv, in which each subject has its own doses, samples and weight, and weights.csv."""
    random = np.random.default_rng(1)
    weights = random.uniform(50, 100, subjects).round(1)
    doses = np.arange(DOSES) * END / DOSES + random.uniform(0, 2, (subjects, DOSES))
    samples = np.linspace(2, END, SAMPLES) - random.uniform(0, 1, (subjects, SAMPLES))
    times = np.hstack([doses, samples]).round(2)
    amounts = np.hstack([random.choice([50, 100, 150], doses.shape), np.zeros(samples.shape, dtype=int)])
    order = np.argsort(times, axis=1)
    columns = {
        "ID": np.repeat(np.arange(subjects), times.shape[1]),
        "TIME": np.take_along_axis(times, order, axis=1).ravel(),
        "AMT": np.take_along_axis(amounts, order, axis=1).ravel(),
        "WT": np.repeat(weights, times.shape[1]),
    }
    pd.DataFrame(columns).assign(EVID=lambda table: (table.AMT > 0) * 1).to_csv("records.csv", index=False)
    pd.DataFrame({"WT": weights}).to_csv("weights.csv", index=False)


def trials() -> None:
    """Compares records with one shared table of doses, and follows them up to 1e7 rows."""
    common = f"{EXAMPLES}/two_compartments.ode --select conc -o out.csv"
    Path("doses.csv").write_text(f"time,state,amount,every,count\n0,gut,100,{END / DOSES},{DOSES}\n")
    shared = f"--params weights.csv --doses doses.csv --t-end {END} --save-at 2:{END}:{SAMPLES}"
    write_trial(10_000)
    for options in ("", "--rtol 1e-6", "--method rodas4"):
        print(
            f"trial {options}:",
            ratios(f"{common} {options} {shared}", {"records": f"{common} {options} --records records.csv"}),
        )
    for subjects in (1250, 12_500, 125_000):
        write_trial(subjects)
        seconds, megabytes = run(f"{common} --method rodas4 --records records.csv")
        print(f"{subjects * (DOSES + SAMPLES):.0e} records: {seconds:.2f} s, {megabytes:.0f} MB")


def summaries() -> None:
    """Compares each summary and the exponent with a run that has none."""
    Path("lorenz.ode").write_text(LORENZ)
    cases = {
        "Lorenz": ("lorenz.ode --sweep r=24:30:2048 --t-end 50", "z", 25),
        "pendulum": (f"{EXAMPLES}/pendulum.ode --sweep theta=0.2:1:2048 --t-end 30", "theta", 0),
        "HIRES": (f"{EXAMPLES}/problems/hires.ode --sweep y1=0.5:1:32768", "y2", 0.01),
    }
    for name, (sweep, state, level) in cases.items():
        for method, compiler in itertools.product(("trbdf2", "rodas4"), ("builtin", "host")):
            plain = f"{sweep} --method {method} --compiler {compiler} -o none"
            others = {kind: f"{plain} --reduce {kind}:{state}@{level}" for kind in ("above", "crossings", "period")}
            others = {"integral": f"{plain} --reduce integral:{state}", **others, "lyapunov": f"{plain} --lyapunov"}
            print(f"{name} by {method}, {compiler} code:", ratios(plain, others))


def ensembles() -> None:
    """Compares an ensemble with the solve alone, and its memory for 1e8 systems with that for 1e6."""
    sweep = (
        f"{EXAMPLES}/robertson.ode --sweep k1=0.004:0.4:1000:log --method rodas4 --t-end 1 -o none --sweep k3=1e3:1e5"
    )
    for compiler in ("builtin", "host"):
        plain = f"{sweep}:5000:log --compiler {compiler}"
        print(f"Robertson, {compiler} code:", ratios(plain, {"ensemble": f"{plain} --ensemble out.csv"}))
    for count in (1000, 100_000):
        seconds, megabytes = run(f"{sweep}:{count}:log --compiler host --ensemble out.csv")
        print(f"{1000 * count:.0e} systems: {seconds:.2f} s, {megabytes:.0f} MB")


def main() -> None:
    """Runs the sections in a scratch folder."""
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for section in (trials, summaries, ensembles):
            if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                section()


if __name__ == "__main__":
    main()
