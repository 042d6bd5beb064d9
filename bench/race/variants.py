"""Our own variants beside a plain run, at one tolerance: outputs, summaries, events, lanes, floats and threads."""

import json
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from commands import PROGRAM

from race import ours
from race.contest import Problem

Timer = Callable[[], float]


def in_memory(problem: Problem, systems: int, text: str = "", **options: Any) -> Timer:
    contestant = ours.contestant(problem, "", text, **options)
    return lambda: contestant.solve(problem.parameters[:systems], 1e-4)[1]


def to_zarr(problem: Problem, method: str, options: str) -> Timer:
    """The command on one thread, with its store in memory."""

    def time() -> float:
        with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
            Path(folder, "m.ode").write_text(problem.text)
            ends = problem.rhs.setup["ends"]
            axes = " ".join(f"--sweep p{k}={ends[2 * k]}:{ends[2 * k + 1]}:32:log" for k in range(len(ends) // 2))
            words = f"run m.ode {axes} --method {method} --atol {1e-4 * problem.scale} --compiler host --threads 1"
            words += f" --spot-check 0 --quiet -o s.zarr --report r.json {options}"
            subprocess.run([PROGRAM, *words.split()], cwd=folder, check=True)
            return json.loads(Path(folder, "r.json").read_text())["seconds"]

    return time


def report(robertson: Problem, neuron: Problem, rounds: int) -> None:
    counting_spikes = "spikes' = 0\nglobal 1 y0 {spikes = spikes + 1}\n" + neuron.text
    print("\nvariant, method, its time over the plain run's")
    for method in ("trbdf2", "rodas4"):
        plain, stored = in_memory(robertson, 1 << 14, method=method), to_zarr(robertson, method, "")
        pairs = {
            "100 output times, to Zarr": (to_zarr(robertson, method, "--save-at 1e-3:1e5:100:log"), stored),
            "--reduce max, to Zarr": (to_zarr(robertson, method, "--reduce max:y1"), stored),
            "an event at each spike of the neuron": (
                in_memory(neuron, 512, counting_spikes, method=method),
                in_memory(neuron, 512, method=method),
            ),
            "one lane": (in_memory(robertson, 1 << 14, method=method, simd="scalar"), plain),
            "floats": (in_memory(robertson, 1 << 14, method=method, precision="f32"), plain),
            "two threads": (in_memory(robertson, 1 << 14, method=method, threads=2), plain),
        }
        for name, (variant, base) in pairs.items():
            print(f"{name:<40}{method:<10}{statistics.median(variant() / base() for _ in range(rounds)):6.2f}")
