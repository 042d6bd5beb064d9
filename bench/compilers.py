"""The builtin code beside the host compiler's: how soon a first run ends, and how fast each solves.

Further models are given as FILE:PARAM=LO:HI. BASELINE=its/build enters another build too, such as an earlier release,
which uses the C++ compiler. It needs a build/throughput for the speeds.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import peer_problems

BUILD = Path(__file__).parent.parent / "build"
BASELINE = Path(os.environ["BASELINE"]).absolute() if "BASELINE" in os.environ else None
ROUNDS = 7


@dataclass
class Case:
    name: str
    model: Path
    axis: str  # PARAM=LO:HI
    options: list[str]  # for the command
    selection: list[str]  # for the throughput benchmark


def cases_of(files: list[str]) -> list[Case]:
    """The given models, or else the benchmark's own problems, whose text is written into the current folder."""
    cases = []
    for text in files:
        path, start, end = text.rsplit(":", 2)
        cases.append(Case(Path(path).stem, Path(path), f"{start}:{end}", [], ["--model", text, "--batch", "16"]))
    for problem in [] if files else peer_problems.PROBLEMS:
        setup, model = problem.setup, Path(f"{problem.__name__}.ode")
        model.write_text(setup["text"])
        options = ["--t-end", str(setup["t_end"]), "--atol", str(1e-4 * setup["scale"])]
        axis = f"p0={setup['ends'][0]}:{setup['ends'][1]}"
        cases.append(Case(model.stem, model, axis, options, ["--batch", "256"]))
    return cases


def first_run(build: Path, case: Case, path: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole command for 8 systems, with an empty cache."""
    shutil.rmtree("cold", ignore_errors=True)
    words = [build / "stiffsweep", "run", case.model, "--sweep", f"{case.axis}:8", "--backend", "cpu", *case.options]
    environment = {"PATH": path, "STIFFSWEEP_CACHE_DIR": "cold"}
    start = time.perf_counter()
    result = subprocess.run(
        [shutil.which("time"), "-f", "%M", *words], env=environment, capture_output=True, check=True
    )
    return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1000


def first_runs(cases: list[Case]) -> None:
    for case in cases:
        seconds, megabytes = sorted(first_run(BUILD, case, "/nowhere") for _ in range(5))[2]
        line = f"first run of {case.name}, without a compiler: {seconds:.3f} s and {megabytes:.0f} MB"
        if BASELINE:
            earlier, megabytes = first_run(BASELINE, case, os.environ["PATH"])
            line += (
                f"; the baseline takes {earlier:.1f} s and {megabytes:.0f} MB, {earlier / seconds:.0f} times as long"
            )
        print(line, flush=True)


def seconds_for_attempt(build: Path, compiler: str, case: Case, method: str) -> float:
    words = [
        build / "throughput",
        *case.selection,
        f"--benchmark_filter=^{case.name}/cpu/{method}/",
        "--set",
        "threads=1",
    ]
    words += [
        "--benchmark_min_time=0.02",
        "--benchmark_format=json",
        *(["--set", f"compiler={compiler}"] if compiler else []),
    ]
    report = subprocess.run(words, capture_output=True, check=True).stdout
    return json.loads(report)["benchmarks"][0]["seconds_per_attempt"]


def speeds(cases: list[Case], methods: list[str]) -> None:
    """Each ratio is the median over rounds, in each of which the contestants run one after another on one core."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    entries = [(BUILD, "host"), (BUILD, "builtin"), *([(BASELINE, "")] if BASELINE else [])]
    for case in cases:
        for method in methods:
            rounds = [[seconds_for_attempt(*entry, case, method) for entry in entries] for _ in range(ROUNDS)]
            line = f"{case.name} by {method}: an attempt takes builtin {1e9 * min(each[1] for each in rounds):.0f} ns"
            line += f", at {statistics.median(each[0] / each[1] for each in rounds):.2f} of the speed of host"
            if BASELINE:
                line += f"; host has {statistics.median(each[2] / each[0] for each in rounds):.2f} of the baseline's"
            print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--only", choices=["first-runs", "speeds"])
    parser.add_argument("--methods", default="trbdf2,rodas4")
    arguments = parser.parse_args()
    models = [str(Path(text).absolute()) for text in arguments.models]
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        os.chdir(folder)
        cases = cases_of(models)
        if arguments.only != "speeds":
            first_runs(cases)
        if arguments.only != "first-runs":
            speeds(cases, arguments.methods.split(","))


if __name__ == "__main__":
    main()
