"""stiffsweep against SciPy's LSODA and diffrax's Kvaerno5 (under jit and vmap), on one core, at equal achieved error.

Usage: python_peers.py [PROBLEM...]. The problems come from the build, which prints those of problems.hpp as Python.
"""

import math
import os
import sys
import time
from collections.abc import Callable
from typing import Any

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # before JAX counts the cores

import diffrax  # noqa: E402
import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
import peer_problems  # noqa: E402
import stiffsweep  # noqa: E402
from scipy.integrate import odeint  # noqa: E402
from scipy.stats import qmc  # noqa: E402

jax.config.update("jax_enable_x64", True)
CHECKED = 64
Solver = Callable[[Any, float], Any]  # from rows of parameters and rtol, to rows of final states


def ours(problem: Any, method: str) -> Solver:
    setup = problem.setup
    model = stiffsweep.Model.from_function(lambda t, y, p: problem(y, p, np), setup["initial"], setup["ends"][::2])

    def solve(rows: Any, rtol: float) -> Any:
        table = dict(zip(model.parameters, rows.T, strict=True))
        result = stiffsweep.solve(
            model,
            params=table,
            t_end=setup["t_end"],
            method=method,
            rtol=rtol,
            atol=rtol * setup["scale"],
            compiler="host",
            max_steps=1e7,
        )
        return np.hstack([result[name].values for name in model.states])

    return solve


def lsoda(problem: Any) -> Solver:
    setup, entries = problem.setup, getattr(peer_problems, problem.__name__ + "_jacobian")
    matrix = np.zeros((len(setup["initial"]),) * 2)

    def jacobian(y: Any, t: float, p: list[float]) -> Any:
        for i, j, value in entries(y.tolist(), p, math):
            matrix[i, j] = value
        return matrix

    def one(p: list[float], rtol: float) -> Any:
        return odeint(
            lambda y, t, p: problem(y.tolist(), p, math),
            setup["initial"],
            [0, setup["t_end"]],
            (p,),
            jacobian,
            rtol=rtol,
            atol=rtol * setup["scale"],
            mxstep=200_000,
        )[-1]

    return lambda rows, rtol: np.array([one(p, rtol) for p in rows.tolist()])


def kvaerno5(problem: Any) -> Solver:
    setup = problem.setup
    term = diffrax.ODETerm(lambda t, y, p: jnp.stack(problem(y, p, jnp)))

    def one(p: Any, rtol: Any) -> Any:
        controller = diffrax.PIDController(rtol=rtol, atol=rtol * setup["scale"], pcoeff=0.3, icoeff=0.4)
        return diffrax.diffeqsolve(
            term,
            diffrax.Kvaerno5(),
            0.0,
            setup["t_end"],
            1e-6,
            jnp.array(setup["initial"], dtype=float),
            p,
            stepsize_controller=controller,
            max_steps=200_000,
            throw=False,
        ).ys[-1]

    batched = jax.jit(jax.vmap(one, in_axes=(0, None)))
    return lambda rows, rtol: np.asarray(batched(rows, rtol))


def report(name: str, solve: Solver, rows: Any, reference: Any, scale: float, target: float) -> float:
    """Walks down the tolerances to the first that reaches the median error, and times it."""
    for rtol in np.geomspace(0.1, 1e-11, 31).tolist():
        if rtol > 1000 * target:
            continue
        errors = np.nan_to_num(abs(solve(rows[:CHECKED], rtol) - reference) / (abs(reference) + scale), nan=np.inf).max(
            axis=1
        )
        if np.median(errors) <= target:
            break
    seconds = math.inf
    for _ in range(3):
        start = time.perf_counter()
        solve(rows, rtol)
        seconds = min(seconds, (time.perf_counter() - start) / len(rows))
    print(
        f"  {name:<18} rtol {rtol:.1e}  median {np.median(errors):.1e}  worst {errors.max():.1e}  "
        f"failures {np.isinf(errors).sum()}  {1e6 * seconds:.2f} us a system",
        flush=True,
    )
    return seconds


def main() -> None:
    for name in sys.argv[1:] or ["robertson", "hires"]:
        problem = getattr(peer_problems, name)
        low, high = np.log(problem.setup["ends"]).reshape(-1, 2).T
        rows = np.exp(qmc.scale(qmc.Sobol(len(low), seed=0).random(1 << 15), low, high))
        reference = ours(problem, "rodas5p")(rows[:CHECKED], 1e-12)
        solvers = [
            ("stiffsweep rodas4", ours(problem, "rodas4"), rows),
            ("SciPy LSODA", lsoda(problem), rows[:CHECKED]),
            ("diffrax Kvaerno5", kvaerno5(problem), rows[:256]),
        ]
        for target in (1e-3, 1e-6):
            print(f"{name} at error {target:.0e}")
            own, *others = (
                report(label, solve, systems, reference, problem.setup["scale"], target)
                for label, solve, systems in solvers
            )
            print(f"  stiffsweep is {others[0] / own:.0f} times SciPy and {others[1] / own:.0f} times diffrax")


if __name__ == "__main__":
    main()
