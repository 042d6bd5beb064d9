"""Measures the time of sweeps of real models with the guards, as a multiple of that without them.

A model is an .ode file of a mechanism, or a folder of BioModels, of which the SBML benchmark's ten are taken.
"""

import argparse
import os
import statistics
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import stiffsweep
from race.biomodels import BioModel, chosen_models, read_facts
from scipy.stats import qmc

METHODS = ("trbdf2", "rodas4")
PAIRS, LEAST_SYSTEMS, MOST_SYSTEMS, SECONDS_OF_RUN = 9, 32, 1 << 13, 0.05


@dataclass
class Case:
    name: str
    model: stiffsweep.Model
    table: pd.DataFrame
    options: dict[str, Any]


def mechanism(path: Path) -> Case:
    """An ignition goes on for a second, from 1,000 to 1,800 K and 1 to 20 bar. Air chemistry has 280 to 310 K."""
    model = stiffsweep.Model.from_file(path)
    shares = qmc.Sobol(2, seed=0).random(MOST_SYSTEMS).T
    if "T0" not in model.parameters:
        return Case(path.stem, model, pd.DataFrame({"TEMP": 280 + 30 * shares[0]}), {"atol": 1.0})
    table = pd.DataFrame({"T0": 1000 + 800 * shares[0], "P0": 1e5 * 20 ** shares[1]})
    return Case(path.stem, model, table, {"t_end": 1.0})


def cases_at(path: Path) -> Iterator[Case]:
    if not path.is_dir():
        yield mechanism(path)
        return
    facts = read_facts(path)
    for name in chosen_models(facts):
        model = BioModel(path / f"{name}.xml", facts[name])
        yield Case(name, model.model, pd.DataFrame(model.parameters, columns=model.swept), {"t_end": model.t_end})


def cost_of(case: Case, method: str, compiler: str) -> str:
    """The time is the median over pairs of short runs, which the machine's changing load affects alike."""

    def solved(systems: int, **options: Any) -> Any:
        usual = {"method": method, "compiler": compiler, "threads": 1, "chunk": systems, "spot_check": 0}
        return stiffsweep.solve(case.model, case.table[:systems], progress=False, **usual, **case.options, **options)

    def seconds(systems: int, *, guards: bool) -> float:
        return float(solved(systems, guards=guards, stats=True).encoding["report"]["seconds"])

    scale = SECONDS_OF_RUN / seconds(LEAST_SYSTEMS, guards=False)
    systems = int(np.clip(scale * LEAST_SYSTEMS, LEAST_SYSTEMS, MOST_SYSTEMS))
    time = statistics.median(seconds(systems, guards=True) / seconds(systems, guards=False) for _ in range(PAIRS))
    guarded, bare = (solved(systems, guards=guards, stats=True) for guards in (True, False))
    failures = int((guarded.status != 0).sum() - (bare.status != 0).sum())
    return f"{time:>10.2f}{float(guarded.steps.sum() / bare.steps.sum()):>7.2f}{failures:>10}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--compiler", default="builtin")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"{'':<32}" + "".join(f"{method:>27}" for method in METHODS))
    print(f"{'':<26}states" + f"{'time':>10}{'steps':>7}{'failures':>10}" * len(METHODS))
    for path in arguments.paths:
        for case in cases_at(path):
            costs = "".join(cost_of(case, method, arguments.compiler) for method in METHODS)
            print(f"{case.name:<26}{len(case.model.states):>6}{costs}", flush=True)


if __name__ == "__main__":
    main()
