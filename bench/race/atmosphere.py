"""Races a Stepper against MICM over a day of calls, on a grid in which some cells have day and others night.

The chemistry is POLLU, whose photolysis here follows the local sun. Its times are in minutes.
"""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import stiffsweep
from musica.micm.solver_parameters import RosenbrockSolverParameters

from race.contest import MOST_STEPS, Rows
from race.kinetics import Reaction, solver_for

MODEL = stiffsweep.Model.from_file(Path(__file__).resolve().parents[2] / "examples/problems/pollu.ode")
NAMES, PHOTOLYSIS = list(MODEL.states), ["k1", "k4", "k5", "k7", "k16", "k17", "k21", "k22"]
LONGITUDES, LATITUDES, CALLS, MINUTES = 32, 16, 96, 15.0
CELLS = LONGITUDES * LATITUDES
Day = Callable[[], tuple[Rows, float]]
"""It returns the states at each hour, and the seconds that the calls took."""


def initial_states() -> Rows:
    """The cells differ tenfold in their nitrogen and their hydrocarbons."""
    y = np.tile(list(MODEL.states.values()), (CELLS, 1))
    for name in ("no", "hcho", "ald"):
        y[:, NAMES.index(name)] *= np.random.default_rng(NAMES.index(name)).uniform(0.1, 1, CELLS)
    return y


def sunlight(call: int) -> Rows:
    """Cells of one longitude lie together, which suits a solver whose neighbouring cells share their steps."""
    hour_angle = 2 * np.pi * ((call + 0.5) / CALLS + np.arange(LONGITUDES) / LONGITUDES)
    return np.outer(np.maximum(np.cos(hour_angle), 0), np.cos(np.linspace(0, 1.2, LATITUDES))).ravel()


def our_day(method: str, rtol: float, atol: float, compiler: str = "builtin") -> Day:
    stepper = stiffsweep.Stepper(MODEL, PHOTOLYSIS, method=method, rtol=rtol, atol=atol, compiler=compiler)

    def run() -> tuple[Rows, float]:
        y, h, hours, seconds = initial_states(), np.zeros(CELLS), [], 0.0
        for call in range(CALLS):
            x = np.outer(sunlight(call), [MODEL.parameters[name] for name in PHOTOLYSIS])
            start = time.perf_counter()
            status = stepper.advance(y, call * MINUTES, MINUTES, x, h=h)
            seconds += time.perf_counter() - start
            y[status != 0] = np.nan
            hours += [y.copy()] if call % 4 == 3 else []
        return np.array(hours), seconds

    return run


def reactions() -> list[Reaction]:
    """Reads the lines r2=k2*no*o3 and no'=r1+r21-r2 of the model."""
    found = {}
    for name, constant, factors in re.findall(r"^(r\d+)=(k\d+)\*(.*)", MODEL.text, re.M):
        reactants = tuple(NAMES.index(factor) for factor in factors.split("*"))
        found[name] = Reaction(reactants, np.full(CELLS, MODEL.parameters[constant]), {})
    for state, terms in re.findall(r"^(\w+)'=(.*)", MODEL.text, re.M):
        for sign, times, name in re.findall(r"([+-]?)(?:(\d)\*)?(r\d+)", terms):
            found[name].changes[NAMES.index(state)] = float(sign + (times or "1"))
    return list(found.values())


def day_of_micm(method: str, rtol: float, atol: float, block: int) -> Day:
    """The cells of a block share their steps. Only the solves are timed, and not the copies around them."""
    listed = reactions()
    solver = solver_for("pollu", len(NAMES), listed, method)
    solver.set_solver_parameters(RosenbrockSolverParameters(rtol, [atol] * len(NAMES), max_number_of_steps=MOST_STEPS))

    def run_block(cells: slice) -> tuple[Rows, float]:
        state, hours, seconds = solver.create_state(block), [], 0.0
        state.set_conditions(temperatures=[300.0] * block, pressures=[1e5] * block)
        state.set_concentrations({f"y{i}": column.tolist() for i, column in enumerate(initial_states()[cells].T)})
        state.set_user_defined_rate_parameters({f"USER.r{k}": r.rates[cells].tolist() for k, r in enumerate(listed)})
        for call in range(CALLS):
            lit = [int(name[1:]) - 1 for name in PHOTOLYSIS]
            rates = {f"USER.r{k}": (listed[k].rates * sunlight(call))[cells].tolist() for k in lit}
            state.set_user_defined_rate_parameters(rates)
            start = time.perf_counter()
            outcome = solver.solve(state, MINUTES)
            seconds += time.perf_counter() - start
            seconds += np.inf if outcome.stats.final_time < MINUTES * (1 - 1e-12) else 0
            if call % 4 == 3:
                found = state.get_concentrations()
                hours.append(np.array([found[f"y{i}"] for i in range(len(NAMES))]).T)
        return np.array(hours), seconds

    def run() -> tuple[Rows, float]:
        blocks = [run_block(slice(first, first + block)) for first in range(0, CELLS, block)]
        return np.concatenate([hours for hours, _ in blocks], axis=1), sum(seconds for _, seconds in blocks)

    return run


def fastest(ladders: dict[str, Callable[[float], Day]], exact: Rows, error: float) -> dict[str, tuple[float, Day]]:
    """Returns the time and the day of each contestant, at its loosest tolerance that meets the error.

    The error of a cell is its worst over the hours and the species, each measured by its own peak. Nine cells in ten
    must meet it.
    """
    found = {}
    for name, day_at in ladders.items():
        for rtol in 10.0 ** -np.arange(1, 8.1, 0.5):
            day = day_at(rtol)
            hours, seconds = day()
            errors = (abs(hours - exact) / (abs(exact).max(axis=0) + 1e-12)).max(axis=(0, 2))
            if np.isfinite(seconds) and np.quantile(errors, 0.9) <= error and np.isfinite(errors).all():
                found[name] = seconds, day
                break
    return found


def report_on_grid() -> None:
    exact = our_day("rodas5p", 1e-10, 1e-18)()[0]
    ours = [
        {
            f"{method}, {compiler} code": lambda rtol, m=method, c=compiler: our_day(m, rtol, 1e-3 * rtol, c)
            for method in ("rodas3", "rodas4", "rodas5p")
        }
        for compiler in ("builtin", "host")
    ]
    theirs = {
        f"{method} in blocks of {block}, atol/rtol {share:g}": (
            lambda rtol, m=method, b=block, s=share: day_of_micm(m, rtol, s * rtol, b)
        )
        for method, block, share in [("dae4", 32, 1e-3), ("dae6", 32, 1e-3), ("dae6", 32, 1e-6), ("dae6", 128, 1e-3)]
    }
    for error in (1e-2, 1e-4):
        sides = [fastest(ladders, exact, error) for ladders in (theirs, *ours)]
        winners = [min(side, key=lambda name, side=side: side[name][0]) for side in sides]
        rounds = [[side[name][1]()[1] for side, name in zip(sides, winners, strict=True)] for _ in range(5)]
        times = np.min(rounds, axis=0) / (CELLS * CALLS) * 1e6
        print(f"error {error:g}: MICM ({winners[0]}) takes {times[0]:.2f} us for a cell and call")
        for name, own in zip(winners[1:], times[1:], strict=True):
            print(f"  {name}: {own:.2f} us, which is {times[0] / own:.1f} times as fast")
