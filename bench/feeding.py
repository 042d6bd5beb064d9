"""What surrounds the kernel: reading tables, writing results, and short calls. Each time is the best of repeats.

Usage: feeding.py [tables] [writing] [calls]. With BASELINE set to another build's program, tables are read by that too.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import stiffsweep
from commands import PROGRAM, ROBERTSON, best_of

RATES = {"k1": 0.04, "k2": 3e7, "k3": 1e4}


def seconds(action: Callable[[], object]) -> Callable[[], float]:
    return lambda: timeit.timeit(action, number=1)


def tables() -> None:
    def read_by(program: str | Path, options: str) -> Callable[[], float]:
        """The whole command, which reads the table and then refuses a name, so that it solves nothing."""
        words = [program, "run", ROBERTSON, "--params", "t.csv", "--set", "nothing=1", *options.split()]

        def read() -> None:
            assert "'nothing' is not" in subprocess.run(words, capture_output=True, text=True, check=False).stderr

        return seconds(read)

    random = np.random.default_rng(1)
    frame = pd.DataFrame({name: scale * random.lognormal(size=10**6) for name, scale in RATES.items()})
    labelled = frame.assign(name=[f"run {i}, a" for i in range(len(frame))])
    for title, table, dialect, options in [
        ("17 digits", frame, {}, ""),
        ("decimal commas", frame, {"sep": ";", "decimal": ","}, ""),
        ("quoted labels", labelled, {}, "--keep name"),
    ]:
        table.to_csv("t.csv", index=False, **dialect)
        timers = {
            "ours": read_by(PROGRAM, options),
            "on one thread": read_by(PROGRAM, options + " --threads 1"),
            "pandas": seconds(lambda dialect=dialect: pd.read_csv("t.csv", **dialect)),
        }
        if baseline := os.environ.get("BASELINE"):
            timers["baseline"] = read_by(baseline, options)
        times = best_of(*timers.values(), repeats=3)
        print(f"1e6 rows, {title}:", ", ".join(f"{name} {t:.3f} s" for name, t in zip(timers, times, strict=True)))


def writing() -> None:
    """A model with nothing to solve, to memory, so that neither the kernel nor the disk hides the rest."""
    Path("trivial.ode").write_text("par a=1, b=1\ninit y=1\ny' = a + b")

    def write_on(cores: str, sweep: str, output: Path) -> Callable[[], float]:
        def write() -> float:
            shutil.rmtree(output, ignore_errors=True)
            words = f"run trivial.ode --method euler --step 1 --t-end 1 --compiler host --spot-check 0 --quiet {sweep}"
            start = time.perf_counter()
            subprocess.run(["taskset", "-c", cores, PROGRAM, *words.split(), "-o", output], check=True)
            return time.perf_counter() - start

        return write

    first, second = sorted(os.sched_getaffinity(0))[:2]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        for title, systems, sweep, name in [
            ("a grid to Zarr", 1e8, "--sweep a=0:1:1e4 --sweep b=0:1:1e4", "out.zarr"),
            ("one long axis to Zarr", 5e7, "--sweep a=0:1:5e7", "out.zarr"),
            ("samples to Zarr", 5e7, "--samples 5e7 --sweep a=0:1 --sweep b=1:2:log", "out.zarr"),
            ("a grid to CSV", 1e7, "--sweep a=0:1:1e3 --sweep b=0:1:1e4", "out.csv"),
        ]:
            output = Path(folder) / name
            timers = [write_on(cores, sweep, output) for cores in (f"{first}", f"{first},{second}")]
            one, two = best_of(*timers, repeats=3)
            rate = systems / one / 1e6
            print(f"{title}: {rate:.1f} million systems a second on one core, {one / two:.2f} times that on two")
        serial_part(Path(folder) / "out.zarr")


def serial_part(store: Path) -> None:
    """The calling thread is the one stage that no more cores can share."""
    shutil.rmtree(store)
    print(subprocess.check_output([PROGRAM.parent / "serial_part", store], text=True), end="")


def calls() -> None:
    x = np.array([[0.04, 1], [0.05, 0.9]])
    for options in ({"t_end": 10, "save_at": [1, 10]}, {"t_end": 1e5}):
        solver = stiffsweep.Solver(ROBERTSON, inputs=["k1", "y1"], compiler="host", **options)
        times = timeit.repeat(lambda solver=solver: solver(x), number=1, repeat=5000)
        print(f"the median Solver call for two Robertson systems, {options}: {1e6 * np.median(times):.0f} µs")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, writing, calls)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part in sys.argv[1:] or parts:
            parts[part]()
