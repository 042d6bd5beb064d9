"""heyoka's Taylor method in batch mode. It is explicit, so it enters only where a problem is mildly stiff."""

import math
import time
from functools import cache
from typing import Any

import heyoka
import numpy as np

from race.contest import MOST_STEPS, Contestant, Problem, Rows


def contestant(problem: Problem, lanes: int) -> Contestant:
    states = [heyoka.expression(f"y{i}") for i in range(len(problem.initial))]
    equations = list(zip(states, problem.rhs(states, heyoka.par, heyoka), strict=True))
    initial = np.repeat(problem.initial[:, None], lanes, axis=1)

    @cache
    def integrator(order: int) -> Any:
        """The tolerance only sets the order, as ceil(1 - log(tol) / 2)."""
        tolerance = math.exp(3 - 2 * order)
        return heyoka.taylor_adaptive_batch(
            equations, initial, tol=tolerance, fast_math=True, compact_mode=len(states) > 16, force_avx512=True
        )

    def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
        """Only the propagation is timed, and not Python's part between the batches."""
        stepper = integrator(max(2, math.ceil(1 - math.log(rtol) / 2)))
        results, seconds = [], 0.0
        for batch in rows.reshape(-1, lanes, rows.shape[1]):
            stepper.set_time(0.0)
            stepper.state[:], stepper.pars[:] = initial, batch.T
            start = time.perf_counter()
            stepper.propagate_until(float(problem.t_end), max_steps=MOST_STEPS)
            seconds += time.perf_counter() - start
            results.append(np.where(stepper.time == problem.t_end, stepper.state, np.nan).T)
        return np.concatenate(results), seconds

    return Contestant(f"heyoka by {lanes}", "peer", run)


def contestants(problem: Problem) -> list[Contestant]:
    return [contestant(problem, lanes) for lanes in (4, 8)]
