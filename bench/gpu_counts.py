"""Counts on the simulator what an attempt asks of an A100, and from that bounds what the card could do.

Usage: gpu_counts.py ['MODEL OPTION...']...

The ceilings are arithmetic on the maker's data sheet. Nothing here runs on a GPU.
"""

import csv
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM, SIMULATOR = ROOT / "build" / "stiffsweep", ROOT / "build" / "gpusim-run"
PROBLEMS = ROOT / "examples" / "problems"
CYCLES_A_SECOND = 108 * 1.41e9  # of all multiprocessors together


def long_brusselator(folder: Path) -> Path:
    """Writes the example's model with 100 points in place of 32."""
    path = folder / "bruss200.ode"
    path.write_text((PROBLEMS / "bruss.ode").read_text().replace("32", "100").replace("33", "101"))
    return path


def counts_of_attempt(words: list[str], folder: Path) -> tuple[dict[str, float], int]:
    """Solves one system, and returns the mean counts of its attempts and their number."""
    settings = {"GPUSIM_COUNTS": str(folder / "counts.csv"), "GPUSIM_REGISTERS": "255", "GPUSIM_KILOHERTZ": "1e6"}
    command = [str(SIMULATOR), str(PROGRAM), "run", *words, "--backend=cuda", "--stats", "--spot-check=0", "--quiet"]
    *_, row = csv.DictReader(subprocess.check_output(command, text=True, env=os.environ | settings).splitlines())
    attempts = int(row["steps"]) + int(row["error_failures"]) + int(row["newton_failures"])
    totals: Counter[str] = Counter()
    for launch in csv.DictReader((folder / "counts.csv").read_text().splitlines()):
        if launch.pop("kernel").startswith("integrate"):
            totals.update({name: int(count) for name, count in launch.items()})
    return {name: total / attempts for name, total in totals.items()}, attempts


def least_cycles(counts: dict[str, float], team: int) -> float:
    """Returns the cycles that an attempt takes at least, on the busiest part of a multiprocessor."""
    share = team / 32  # At best, the teams of a warp share all of its instructions.
    return max(
        share * counts["warp_instructions"] / 4,
        counts["double_instructions"] / 32,
        share
        * (counts["wavefronts"] + counts["table_bytes"] / 128),  # Shared memory and the first cache have one pipe.
        (counts["global_bytes"] + counts["local_bytes"]) / 10,
    )


def describe(words: list[str], folder: Path) -> str:
    # An empty cache shows the time that compiling takes.
    settings = {"STIFFSWEEP_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    options = [word for before, word in zip(["", *words], words, strict=False) if "--set" not in (before, word)]
    start = time.perf_counter()
    info = subprocess.check_output([PROGRAM, "info", *options, "--arch=80"], text=True, env=os.environ | settings)
    seconds = time.perf_counter() - start
    (team,) = map(int, re.findall(r"^team: (\d+)", info, re.M))
    counts, attempts = counts_of_attempt(words, folder)
    alone, _ = counts_of_attempt([*words, "--team=1"], folder)
    return "\n  ".join(
        [
            *re.findall(r"^(?:team|CUDA kernel).*", info, re.M),
            f"compiled in {seconds:.1f} s; {attempts} attempts, each with {counts['wavefronts']:.0f} wavefronts and "
            f"{(counts['global_bytes'] + counts['local_bytes']) / 1024:.1f} KB of local and global traffic",
            f"ceiling: {CYCLES_A_SECOND / least_cycles(counts, team) / 1e6:.1f} million attempts a second",
            f"with --team 1: {alone['local_bytes'] / 1024:.0f} KB of local traffic an attempt",
        ]
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        examples = [PROBLEMS / "dense32.ode", PROBLEMS / "bruss.ode", long_brusselator(folder)]
        for words in [shlex.split(text) for text in sys.argv[1:]] or [[str(path)] for path in examples]:
            for method in ("trbdf2", "rodas5p"):
                print(
                    f"{Path(words[0]).name}, {method}\n  {describe([*words, '--method', method], folder)}", flush=True
                )


if __name__ == "__main__":
    main()
