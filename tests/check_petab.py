"""Runs the PEtab test suite, or problems of the PEtab benchmark collection, and compares their log-likelihoods.

    tests/check_petab.py suite FOLDER [--backend B] [--only CASE ...]
    tests/check_petab.py benchmarks FOLDER [--backend B] [--only NAME ...]

FOLDER may be a .tar.xz of it. The benchmarks need an expected.json, with each problem's `yaml` and `llh`.
Each gradient is checked against central differences, along a few random directions.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import stiffsweep.petab
import yaml
from harness import unpacked


def suite_cases(folder):
    for case in sorted(folder.glob("[0-9]*")):
        solution = yaml.safe_load((case / f"_{case.name}_solution.yaml").read_text())
        simulated = pd.read_csv(case / solution["simulation_files"][0], sep="\t")["simulation"]
        yield case.name, case / f"_{case.name}.yaml", solution["llh"], solution["tol_llh"], simulated


def benchmark_cases(folder):
    for name, entry in json.loads((folder / "expected.json").read_text()).items():
        yield name, folder / entry["yaml"], entry["llh"] or entry["llhRecomputed"], 1e-2, None


def gradient_error(problem):
    """As a share of the gradient's length, a little away from the nominal point, where it may vanish.

    The differences have an error of their own, and some models blow up close by. So the best of several steps counts.
    """
    random = np.random.default_rng(0)
    directions = random.standard_normal((8, len(problem.names))) / np.sqrt(len(problem.names))
    errors = []
    for step in (1e-4, 1e-5, 1e-6, 1e-8, 1e-9):
        point = problem.nominal + 10 * step * directions.sum(axis=0)
        _, gradient = problem.log_likelihood(point, gradient=True)
        above, below = (problem.log_likelihood(point + sign * step * directions) for sign in (1, -1))
        errors.append(
            np.abs((above - below) / (2 * step) - directions @ gradient).max() / (np.linalg.norm(gradient) + 1e-2)
        )
    return np.fmin.reduce(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["suite", "benchmarks"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--only", nargs="+")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    verdicts = []
    with unpacked(arguments.folder) as folder:
        cases = suite_cases if arguments.kind == "suite" else benchmark_cases
        for name, path, expected, tolerance, simulated in cases(folder):
            if arguments.only and name not in arguments.only:
                continue
            start = time.perf_counter()
            problem = stiffsweep.petab.Problem(path, backend=arguments.backend)
            value = problem.log_likelihood(problem.nominal)
            error = gradient_error(stiffsweep.petab.Problem(path, backend=arguments.backend, rtol=1e-10))
            matches = simulated is None or np.allclose(problem.simulate(problem.nominal), simulated, rtol=0, atol=1e-3)
            verdicts.append(abs(value - expected) <= tolerance and error <= 1e-4 and matches)
            print(
                f"{name}: {'passed' if verdicts[-1] else 'FAILED'}; {value:.5f} against {expected:.5f}; "
                f"the gradient is off by {error:.0e}; {time.perf_counter() - start:.0f} s",
                flush=True,
            )
    print(f"{sum(verdicts)} of {len(verdicts)} passed")
    return bool(verdicts) and all(verdicts)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
