"""Checks reaction mechanisms against stored values of Cantera and of an independent solver.

The folder holds `cantera.json` and `kpp.json`, and the files that they name.
"""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import stiffsweep

TIGHT = {"method": "rodas5p", "rtol": 1e-8, "atol": 1e-18}


def rate_error(path, case, backend):
    """Returns the largest error of a production rate, as a share of creation plus destruction."""
    inputs = ["T", "P0", *(f"Y:{name}" for name in case["species"])]
    select = [f"rate:{name}" for name in case["species"]]
    solver = stiffsweep.Solver(path, inputs, phase=case["phase"], select=select, t_end=0, backend=backend)
    found = solver([[x["T"], x["P"], *x["Y"]] for x in case["rates"]]).y[:, 0]
    expected, scale = (
        np.array([x[key] for x in case["rates"]]) for key in ("net_production_rates", "creation_plus_destruction")
    )
    return np.max(np.abs(found - expected) / (scale + 1e-300))


def solver_for(path, case, **options):
    gas = {name: case[name] for name in ("phase", "fuel", "oxidizer")}
    return stiffsweep.Solver(path, ["T", "P0", "phi"], **gas, **options)


def delay_error(path, case, runs, t_end, **options):
    """It is infinite if a system fails, or ignites where it should not, or does not where it should."""
    worst = 0
    for reactor in {run.get("reactor") for run in runs}:
        own = [run for run in runs if run.get("reactor") == reactor]
        solver = solver_for(path, case, reactor=reactor, ignition=400, t_end=t_end, **options)
        result = solver([[run["T0"], run["P0"], run["phi"]] for run in own])
        expected = np.array([run["ignition_delay"] or np.nan for run in own])
        if not np.array_equal(
            result.status, np.where(np.isnan(expected), stiffsweep.Status.ok, stiffsweep.Status.stopped)
        ):
            return np.inf
        worst = np.nanmax([worst, *np.abs(result.summaries[:, 0] / expected - 1)])
    return worst


def state_error(path, case, backend):
    """Returns the largest relative error of T, P or a mass fraction, where those below 1e-8 count as that."""
    worst = 0
    for run in case["runs"]:
        times = [state["t"] for state in run["states"]]
        select = ["T", "P", *(f"Y:{name}" for name in case["species"])]
        solver = solver_for(
            path, case, reactor=run["reactor"], t_end=times[-1], save_at=times, select=select, backend=backend, **TIGHT
        )
        result = solver([[run["T0"], run["P0"], run["phi"]]])
        expected = np.array([[state["T"], state["P"], *state["Y"]] for state in run["states"]])
        error = np.max(np.abs(result.y[0] - expected) / np.maximum(np.abs(expected), 1e-8))
        worst = max(worst, error if result.status[0] == stiffsweep.Status.ok else np.inf)
    return worst


def sensitivity_error(path, case, backend):
    stored = case["sensitivities"]
    solver = solver_for(
        path, case, ignition=400, t_end=case["t_end"], sensitivity="multipliers", select="T", backend=backend
    )
    summaries = solver([stored["T0_P0_phi"]]).summaries[0]
    return np.max([abs(summaries[int(number)] / summaries[0] - value) for number, value in stored["values"].items()])


def cantera_errors(folder, case, backend):
    """Yields the name, the error and the bound of each check."""
    path = folder / case["file"]
    if case["n_reactions"] > 0:
        yield "rates", rate_error(path, case, backend), 1e-10
    if "runs" in case:
        yield "delays", delay_error(path, case, case["runs"], case["t_end"], backend=backend, **TIGHT), 1e-4
        yield "states", state_error(path, case, backend), 1e-4
        for method in ("trbdf2", "rodas5p"):
            yield (
                f"{method} at the defaults",
                delay_error(path, case, case["runs"], case["t_end"], backend=backend, method=method),
                0.02,
            )
    if "cold_runs" in case:
        for method in ("trbdf2", "rodas5p"):
            yield (
                f"cold, by {method}",
                delay_error(path, case, case["cold_runs"]["runs"], 10, backend=backend, method=method),
                0.02,
            )
    if "sensitivities" in case:
        yield "sensitivities", sensitivity_error(path, case, backend), 2e-3


def kpp_errors(path, case, backend):
    """The errors are relative, where a value below 1000 molecules/cm3 counts as that."""
    for name, options, bound in (("tight", {"method": "rodas5p", "rtol": 1e-8}, 1e-4), ("at the defaults", {}, 0.02)):
        result = stiffsweep.solve(path, save_at=case["t"], backend=backend, **options)
        found = np.stack([result[species].values[0] for species in case["species"]], axis=1)
        error = np.max(np.abs(found - case["y"]) / np.maximum(np.abs(case["y"]), 1e3))
        yield name, error if result.status.item() == stiffsweep.Status.ok else np.inf, bound


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--only", nargs="+")
    arguments = parser.parse_args()
    folder, backend = arguments.folder, arguments.backend
    warnings.simplefilter("ignore")
    cantera, kpp = (json.loads((folder / name).read_text()) for name in ("cantera.json", "kpp.json"))
    checks = {name: cantera_errors(folder, case, backend) for name, case in cantera.items() if name != "method"}
    checks |= {name: kpp_errors(folder / "kpp" / f"{name}.def", case, backend) for name, case in kpp.items()}
    verdicts = []
    for name in arguments.only or checks:
        for check, error, bound in checks[name]:
            verdicts.append(error <= bound)
            print(f"{name}, {check}: {error:.1e}{'' if verdicts[-1] else ' FAILED'}", flush=True)
    print(f"{sum(verdicts)} of {len(verdicts)} passed")
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
