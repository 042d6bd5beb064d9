"""Usage: gradients.py PROBLEM.yaml... The exact gradient of PEtab problems, against batched central differences."""

import math
import os
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import stiffsweep.petab
from numpy.typing import NDArray

Array = NDArray[np.float64]
Gradient = Callable[[Array], Array]
TARGETS, CHECKED, ROUNDS = (1e-4, 1e-6), 8, 5
RTOLS = 10.0 ** -np.arange(2, 12.1, 0.5)
WIDTHS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
"""Central differences get the best of these steps, on the parameters' scales."""
MANY = 1000


@cache
def problem_at(yaml: str, rtol: float) -> stiffsweep.petab.Problem:
    return stiffsweep.petab.Problem(yaml, threads=1, rtol=rtol, atol=1e-4 * rtol, compiler="builtin")


def exact(problem: stiffsweep.petab.Problem, rows: Array) -> Array:
    return problem.log_likelihood(rows, gradient=True)[1]


def by_differences(problem: stiffsweep.petab.Problem, width: float, rows: Array) -> Array:
    """One call evaluates all the moved sets, and the sets themselves, whose values the exact gradient gives too."""
    count = rows.shape[1]
    moves = width * np.vstack([np.eye(count), -np.eye(count), np.zeros(count)])
    values = problem.log_likelihood((rows[:, None] + moves).reshape(-1, count)).reshape(len(rows), -1)
    return (values[:, :count] - values[:, count:-1]) / (2 * width)


def seconds(gradient: Gradient, batches: list[Array]) -> float:
    start = time.perf_counter()
    for batch in batches:
        gradient(batch)
    return time.perf_counter() - start


def ratios_of(yaml: str) -> list[float]:
    """Returns the time of the differences over that of the exact gradient, for each target and for 1 and many sets."""
    tight = problem_at(yaml, 1e-12)
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (MANY, len(tight.names)))
    rows = np.clip(tight.nominal + noise, tight.bounds[:, 0] + max(WIDTHS), tight.bounds[:, 1] - max(WIDTHS))
    rows = np.resize(rows[np.isfinite(tight.log_likelihood(rows))], rows.shape)  # Some sets make a model blow up.
    truth = exact(tight, rows[:CHECKED])

    def fastest(variants: Callable[[stiffsweep.petab.Problem], list[Gradient]], target: float) -> Gradient | None:
        """The loosest tolerance that meets the target need not be the fastest, so the next two are timed too."""

        def qualifies(gradient: Gradient) -> bool:
            return np.median(abs(gradient(rows[:CHECKED]) - truth).max(axis=1) / abs(truth).max(axis=1)) <= target

        found = filter(None, (next(filter(qualifies, variants(problem_at(yaml, rtol))), None) for rtol in RTOLS))
        return min(islice(found, 3), key=lambda gradient: seconds(gradient, [rows[: 4 * CHECKED]]), default=None)

    ratios = []
    for target in TARGETS:
        ours = fastest(lambda problem: [partial(exact, problem)], target)
        theirs = fastest(lambda problem: [partial(by_differences, problem, width) for width in WIDTHS], target)
        for batches, rounds in ((np.split(rows[:CHECKED], CHECKED), ROUNDS), ([rows], 1)):
            if ours and theirs:
                ratios.append(
                    statistics.median(seconds(theirs, batches) / seconds(ours, batches) for _ in range(rounds))
                )
            else:
                ratios.append(math.inf if ours else 0)
    return ratios


def main() -> None:
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"{'problem':<26}parameters" + "".join(f"{f'{x:.0e}, {n}':>13}" for x in TARGETS for n in (1, MANY)))
    for yaml in sys.argv[1:]:
        ratios = "".join(f"{ratio:>13.2f}" for ratio in ratios_of(yaml))
        print(f"{Path(yaml).stem:<26}{len(problem_at(yaml, 1e-12).names):>10}{ratios}", flush=True)
        problem_at.cache_clear()


if __name__ == "__main__":
    main()
