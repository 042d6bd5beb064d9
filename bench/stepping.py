"""Counts the attempts of a Stepper, and races it against Cantera and MICM, on one core and at equal error.

Usage: stepping.py [flame] [attempts=FILE.def] [grid]

`attempts` takes a KPP mechanism, such as saprc99.def. The default is examples/chapman.def.
"""

import itertools
import sys
import time
from functools import cache
from pathlib import Path

import cantera as ct
import numpy as np
import stiffsweep
from scipy.interpolate import CubicSpline

ROOT = Path(__file__).resolve().parent.parent
HYDROGEN = str(Path(ct.__file__).parent / "data" / "h2o2.yaml")
METHODS = ("trbdf2", "rodas3", "rodas4", "rodas5p")
DAY, CALLS = 86400.0, 96


def attempts_of(stepper):
    return stepper.counters[:, :3].sum(axis=1).mean()


def least_seconds(run, rounds=5):
    return min(run() for _ in range(rounds))


@cache
def flame():
    """Returns the states of a free hydrogen flame in air, on two grids.

    The uniform one has 256 cells over 4 mm, as a flow code would. Cantera's own crowds into the reaction zone.
    """
    gas = ct.Solution(HYDROGEN)
    gas.set_equivalence_ratio(1, "H2", "O2:1,N2:3.76")
    gas.TP = 300, ct.one_atm
    front = ct.FreeFlame(gas, width=0.02)
    front.set_refine_criteria(ratio=3, slope=0.04, curve=0.08)
    front.solve(loglevel=0, auto=True)
    states, middle = np.column_stack([front.T, front.Y.T]), front.grid[front.heat_release_rate.argmax()]
    uniform = CubicSpline(front.grid, states)(middle + np.linspace(-2e-3, 2e-3, 256))
    return {"uniform": uniform, "crowded": states}


def count_on_flame(states, method, dt, calls=12):
    """Returns the attempts of a cell in a call: from a cold start, from h = dt, and from the h of the call before.

    The flame is steady, so transport undoes what each call has done, and the next one starts from the same states.
    """
    stepper = stiffsweep.Stepper(HYDROGEN, method=method, stats=True)
    counts, h = [], np.zeros(len(states))
    for steps in [None, np.full(len(states), dt)] + [h] * calls:
        assert not stepper.advance(states.copy(), 0.0, dt, h=steps).any()
        counts.append(attempts_of(stepper))
    return counts[0], counts[1], np.mean(counts[4:])


def by_cantera(states, dt, rtol, atol):
    gas = ct.Solution(HYDROGEN, transport_model=None)
    reactor = ct.IdealGasConstPressureReactor(gas, clone=False)
    net = ct.ReactorNet([reactor])
    net.rtol, net.atol = rtol, atol
    result, start = np.empty_like(states), time.perf_counter()
    for cell, state in enumerate(states):
        gas.set_unnormalized_mass_fractions(state[1:])
        gas.TP = state[0], ct.one_atm
        reactor.syncState()
        net.initial_time = 0
        net.advance(dt)
        result[cell, 0], result[cell, 1:] = gas.T, gas.Y
    return result, time.perf_counter() - start


def error_of(found, exact):
    """Returns the worst error of any cell and state, over the largest size of that state."""
    return (abs(found - exact) / np.maximum(abs(exact).max(axis=0), 1e-300)).max()


def race_on_flame(dt, error, copies=16):
    """Each side takes its fastest setting that meets the error. We get the flame's cells several times over."""
    states = flame()["uniform"]
    exact = by_cantera(states, dt, 1e-12, 1e-22)[0]
    tolerances = [(rtol, rtol * share) for rtol in 10.0 ** -np.arange(2, 10) for share in (1e-4, 1e-7)]
    meeting = [pair for pair in tolerances if error_of(by_cantera(states, dt, *pair)[0], exact) <= error]
    theirs = min(least_seconds(lambda pair=pair: by_cantera(states, dt, *pair)[1]) for pair in meeting[:3])
    ours = {}
    for method in METHODS:
        for rtol, atol in tolerances:
            stepper, h = (
                stiffsweep.Stepper(HYDROGEN, method=method, rtol=rtol, atol=atol),
                np.zeros(copies * len(states)),
            )

            def call(stepper=stepper, h=h):
                y, start = np.tile(states, (copies, 1)), time.perf_counter()
                status = stepper.advance(y, 0.0, dt, h=h)
                seconds = time.perf_counter() - start
                return seconds if not status.any() and error_of(y[: len(states)], exact) <= error else np.inf

            if max([call() for _ in range(4)][2:]) < np.inf:
                ours[method] = least_seconds(call, 20) / copies
                break
    best = min(ours, key=ours.get)
    print(
        f"dt {dt:g}, error {error:g}: Cantera takes {theirs / len(states) * 1e6:.1f} us for a cell, and {best} "
        f"{ours[best] / len(states) * 1e6:.2f} us, which is {theirs / ours[best]:.0f} times as fast; "
        f"trbdf2 is {theirs / ours['trbdf2']:.0f} times as fast"
    )


def report_on_flame():
    print("Attempts of a cell of the flame in a call: cold, from h = dt, and warm")
    for (grid, states), dt, method in itertools.product(flame().items(), (1e-7, 1e-6), METHODS):
        counts = count_on_flame(states, method, dt)
        print(f"{grid} grid, dt {dt:g}, {method}: " + ", ".join(f"{count:.2f}" for count in counts))
    for dt in (1e-7, 1e-6):
        for error in (1e-3, 1e-5):
            race_on_flame(dt, error)


def initial_state(path):
    return np.array(list(stiffsweep.Model.from_file(path).states.values()))


def count_in_day(path, method, rtol, noise, is_warm, cells=8):
    stepper = stiffsweep.Stepper(path, method=method, rtol=rtol, stats=True)
    y, h, total = np.tile(initial_state(path), (cells, 1)), np.zeros(cells), 0
    random = np.random.default_rng(0)
    for call in range(CALLS):
        assert not stepper.advance(y, DAY / 2 + call * DAY / CALLS, DAY / CALLS, h=h if is_warm else None).any()
        total += attempts_of(stepper)
        y *= 1 + noise * random.standard_normal(y.shape)
    return total


def report_on_attempts(path):
    print(f"Attempts in a day of {Path(path).name} in {CALLS} calls: warm, cold; the same with 2% of noise")
    for rtol in (1e-2, 1e-4):
        for method in METHODS:
            counts = [count_in_day(path, method, rtol, noise, warm) for noise in (0, 0.02) for warm in (True, False)]
            print(f"rtol {rtol:g}, {method}: " + ", ".join(f"{count:.0f}" for count in counts))


def main():
    for word in sys.argv[1:] or ["flame", "attempts", "grid"]:
        name, _, path = word.partition("=")
        path = path or str(ROOT / "examples" / "chapman.def")
        if name == "grid":
            from race.atmosphere import report_on_grid  # noqa: PLC0415 (only this needs MICM's wheel)

            report_on_grid()
        else:
            report_on_flame() if name == "flame" else report_on_attempts(path)


if __name__ == "__main__":
    main()
