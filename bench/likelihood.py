"""Usage: likelihood.py PROBLEM.yaml. A PEtab problem's log-likelihood and gradient against AMICI, and a fit."""

import os
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import amici
import numpy as np
import petab.v1
import stiffsweep.petab
from amici.petab import import_petab_problem
from amici.petab.petab_problem import PetabProblem
from numpy.typing import NDArray
from race.contest import Accuracy, calibrate
from scipy.optimize import minimize

Array = NDArray[np.float64]
Evaluate = Callable[[Array, float, bool], tuple[Array, float]]
SETS, CHECKED, ROUNDS, STARTS = 1000, 128, 5, 40
TARGETS = (1e-4, 1e-6)


class Peer:
    """AMICI, with all parameter sets in one call of its C++ loop. Only that call is timed.

    It uses forward sensitivities, which for few parameters are faster than its adjoint ones.
    """

    def __init__(self, yaml: str, names: list[str], folder: str) -> None:
        tables = petab.v1.Problem.from_yaml(yaml)
        self.model = import_petab_problem(tables, model_output_dir=folder, verbose=False)
        self.problem, self.names = PetabProblem(tables, self.model), names

    def evaluate(self, rows: Array, rtol: float, gradient: bool) -> tuple[Array, float]:
        solver = self.model.getSolver()
        solver.setRelativeTolerance(rtol)
        solver.setAbsoluteTolerance(rtol * 1e-2)
        solver.setSensitivityOrder(amici.SensitivityOrder.first if gradient else amici.SensitivityOrder.none)
        solver.setSensitivityMethod(amici.SensitivityMethod.forward if gradient else amici.SensitivityMethod.none)
        solver.setReturnDataReportingMode(amici.RDataReporting.likelihood)
        data = [self._data_for(tuple(row)) for row in rows]
        start = time.perf_counter()
        results = amici.runAmiciSimulations(self.model, solver, data, failfast=False, num_threads=1)
        seconds = time.perf_counter() - start
        if not gradient:
            return np.array([[result.llh] for result in results]), seconds
        ids = [self.model.getParameterIds()[i] for i in data[0].plist]
        own = [
            name if name in ids else next(x for x in ids if x.endswith(name.removeprefix("sd_"))) for name in self.names
        ]
        return np.array([result.sllh for result in results])[:, [ids.index(name) for name in own]], seconds

    @cache  # noqa: B019
    def _data_for(self, row: tuple[float, ...]) -> Any:
        self.problem.set_parameters(dict(zip(self.names, row, strict=True)), scaled_parameters=True)
        (data,) = self.problem.get_edatas()
        return amici.ExpData(data)


@cache
def problem_for(yaml: str, rtol: float, method: str) -> stiffsweep.petab.Problem:
    return stiffsweep.petab.Problem(yaml, rtol=rtol, atol=rtol * 1e-2, method=method, compiler="host", threads=1)


def by_us(yaml: str, rows: Array, rtol: float, gradient: bool, method: str) -> tuple[Array, float]:
    """The time is that of the whole call."""
    problem = problem_for(yaml, rtol, method)
    start = time.perf_counter()
    result = problem.log_likelihood(rows, gradient=gradient)
    return result[1] if gradient else result[:, None], time.perf_counter() - start


def race(contestants: dict[str, Evaluate], rows: Array, exact: Array, gradient: bool, target: float) -> None:
    def judge(evaluate: Evaluate, rtol: float) -> Accuracy:
        errors = abs(evaluate(rows[:CHECKED], rtol, gradient)[0] - exact).max(axis=1) / abs(exact).max(axis=1)
        errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        return Accuracy(rtol, *np.quantile(errors, [0.5, 0.9], method="higher"), int(np.isinf(errors).sum()))

    tolerances = {
        name: found.rtol for name, x in contestants.items() if (found := calibrate(partial(judge, x), target))
    }
    rounds = [
        {name: contestants[name](rows, rtol, gradient)[1] for name, rtol in tolerances.items()} for _ in range(ROUNDS)
    ]
    seconds = {name: statistics.median(times[name] for times in rounds) / len(rows) for name in tolerances}
    peer, ours = (
        min((name for name in seconds if (name == "AMICI") == is_peer), key=seconds.get) for is_peer in (True, False)
    )
    print(
        f"{'gradient' if gradient else 'value':<9}{target:<7.0e}{peer}: {1e6 * seconds[peer]:.0f} µs; "
        f"{ours}: {1e6 * seconds[ours]:.1f} µs; ratio {seconds[peer] / seconds[ours]:.1f}",
        flush=True,
    )


def fit(problem: stiffsweep.petab.Problem) -> None:
    def misfit(x: Array) -> tuple[float, Array]:
        value, gradient = problem.log_likelihood(x, gradient=True)
        return -value, -gradient

    start = time.perf_counter()
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (STARTS, len(problem.names)))
    ends = np.array([-minimize(misfit, x, jac=True, bounds=problem.bounds, method="L-BFGS-B").fun for x in points])
    nominal = problem.log_likelihood(problem.nominal)
    print(
        f"{STARTS} starts in {time.perf_counter() - start:.0f} s: the best ends at {ends.max():.3f}, and "
        f"{(ends > nominal - 0.05).sum()} reach the nominal {nominal:.3f} within 0.05"
    )


def main() -> None:
    yaml = sys.argv[1]
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    problem = problem_for(yaml, 1e-11, "rodas5p")
    rows = problem.nominal + np.random.default_rng(0).uniform(-0.5, 0.5, (SETS, len(problem.names)))
    with tempfile.TemporaryDirectory() as folder:
        peer = Peer(yaml, problem.names, folder)
        for gradient in (False, True):
            contestants: dict[str, Evaluate] = {x: partial(by_us, yaml, method=x) for x in ("rodas4", "rodas5p")}
            contestants["AMICI"] = peer.evaluate
            exact = by_us(yaml, rows[:CHECKED], 1e-11, gradient, "rodas5p")[0]
            for target in TARGETS:
                race(contestants, rows, exact, gradient, target)
    fit(problem_for(yaml, 1e-8, "rodas5p"))


if __name__ == "__main__":
    main()
