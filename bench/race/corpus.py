"""Usage: BASELINE=its/build python -m race.corpus ODE_FOLDER SBML_FOLDER [tuning].

This races the build against an earlier one on models that other people wrote. A hash of their names splits the models
into two halves. One is for tuning, and the word `tuning` shows each of its cells. The other is held out, and only its
means are ever shown, so that nobody can tune to it.
"""

import hashlib
import json
import os
import statistics
import sys
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import stiffsweep
from scipy.stats import qmc

from race import ours
from race.contest import CHECKED, Contestant, Entry, Rows, calibrate, judge

TARGETS = (1e-3, 1e-6)
METHODS = ("trbdf2", "rodas3", "rodas4", "rodas5", "rodas5p", "tsit5", "dop853")
SWEPT, WIDEST_FACTOR, ROUNDS, MOST_STEPS = 4, 1.5, 9, 50_000
LARGE = 20
"""A model counts as large from this many states on."""
QUOTAS = {"ode": 5, "sbml": 4, "large": 5}
"""Each half takes this many small models of each format, and this many large ones of either."""


class Case:
    """A sweep of a few of a model's parameters, each by up to half as much again, in both directions."""

    def __init__(self, path: Path, t_end: float) -> None:
        self.path, self.name, self.t_end = path, path.stem, t_end
        self.model = stiffsweep.Model.from_file(path)
        self.states = len(self.model.states)
        self.kind = "large" if self.states >= LARGE else "ode" if path.suffix == ".ode" else "sbml"

    def prepare(self) -> bool:
        """Chooses the sweep. Returns whether any parameter matters, and the end states are well defined."""
        times = np.linspace(0, self.t_end, 101)
        course = ours.solved(self.path, None, {"save_at": times, "t_end": self.t_end, "rtol": 1e-8, "atol": 1e-14})
        sizes = np.array([abs(course[name].values).max() for name in self.model.states])
        self.scale = 1e-3 * np.where(sizes > 0, sizes, 1)
        self.swept = [name for name, value in self.model.parameters.items() if value]
        if not self.swept or not np.isfinite(sizes).all():
            return False
        nominal = np.array([self.model.parameters[name] for name in self.swept])
        ends = self._tightly(nominal * np.vstack([np.ones_like(nominal), 1 + 0.1 * np.eye(len(nominal))]), 1e-8)
        found = np.flatnonzero((abs(ends[1:] - ends[0]) > self.scale).any(axis=1))
        if len(found) == 0:
            return False
        chosen = np.unique(found[np.arange(SWEPT) * len(found) // SWEPT])
        self.swept = [self.swept[k] for k in chosen]
        exponents = 2 * qmc.Sobol(len(chosen), seed=0).random(1 << 15) - 1
        self.parameters = nominal[chosen] * WIDEST_FACTOR**exponents
        self.exact, check = (self._tightly(self.parameters[:CHECKED], rtol) for rtol in (1e-12, 1e-11))
        return bool((abs(check - self.exact) <= 1e-7 * (abs(self.exact) + self.scale)).all())

    def takes(self, method: str) -> bool:
        """An explicit method cannot solve algebraic equations."""
        try:
            ours.solve(*self.request(self.parameters[:1], 1e-3, {"method": method}))
        except stiffsweep.InputError:
            return False
        return True

    def _tightly(self, rows: Rows, rtol: float) -> Rows:
        options = {"method": "rodas5p", "atol": rtol * self.scale.min(), "compiler": "builtin"}
        return ours.solve(*self.request(rows, rtol, options))[0]

    def request(self, rows: Rows, rtol: float, options: dict[str, Any]) -> tuple[Path, pd.DataFrame, dict[str, Any]]:
        usual = {"t_end": self.t_end, "rtol": rtol, "atol": rtol * np.median(self.scale), "max_steps": MOST_STEPS}
        return self.path, pd.DataFrame(rows, columns=self.swept), usual | {"spot_check": 0} | options


def half_of(folders: list[Path], *, held_out: bool) -> list[Case]:
    """Goes through the models of one half in the order of their hashes, until each quota is filled."""
    odes, sbmls = (json.loads((folder / "expected.json").read_text()) for folder in folders)
    ends = {folders[0] / name: facts["t_end"] for name, facts in odes.items() if "t_end" in facts}
    ends |= {folders[1] / f"{name}.xml": facts["horizon"] for name, facts in sbmls.items() if facts["status"] == "ok"}
    digests = {path: hashlib.sha256(path.stem.encode()).digest() for path in ends}
    paths = [path for path in sorted(ends, key=digests.get) if digests[path][-1] % 2 == held_out]
    cases = [case for path in paths if 2 <= (case := Case(path, ends[path])).states <= 100]

    def usable(kind: str) -> Iterator[Case]:
        return (case for case in cases if case.kind == kind and case.prepare())

    return [case for kind, quota in QUOTAS.items() for case in islice(usable(kind), quota)]


def contestants_for(case: Case, baseline: ours.Baseline) -> Iterator[Contestant]:
    """Ours get the host compiler's code, as the baseline does, and as a long run does by default."""
    for team, solve, options in (("ours", ours.solve, {"compiler": "host"}), ("baseline", baseline.solve, {})):
        for method in filter(case.takes, METHODS):

            def run(rows: Rows, rtol: float, solve: Any = solve, options: Any = options | {"method": method}) -> Any:
                return solve(*case.request(rows, rtol, options))

            yield Contestant(method, team, run, least_timed=512)


def race(case: Case, baseline: ours.Baseline, *, is_shown: bool) -> dict[tuple[str, float], float]:
    """Returns the baseline's time over ours, for the best method of each and for TR-BDF2, at each target."""
    entries = []
    for contestant in contestants_for(case, baseline):
        accuracy_at = cache(partial(judge, contestant, case, case.exact))
        entries += [Entry(case, x, contestant, found) for x in TARGETS if (found := calibrate(accuracy_at, x))]
    for _ in range(1 + ROUNDS):
        for entry in entries:
            entry.time()
    gains = {}
    for target in TARGETS:
        for what in ("best", "trbdf2"):
            cell = [e for e in entries if e.target == target and what in ("best", e.contestant.name)]
            fastest = {e.contestant.team: e for e in sorted(cell, key=lambda e: -e.seconds)}
            if "baseline" not in fastest:
                continue
            # A cell that only the baseline can enter must not drop out unseen, so it counts as a gain of 0.
            gains[what, target] = fastest["baseline"].seconds / fastest["ours"].seconds if "ours" in fastest else 0
            if is_shown:
                times = "".join(f"{e.contestant.name:>9}{1e6 * e.seconds:>9.1f}" for _, e in sorted(fastest.items()))
                print(
                    f"{case.name[:28]:<28}{case.states:>4}{target:>7.0e}{times}{gains[what, target]:>7.2f}", flush=True
                )
    return gains


def geometric_mean(values: list[float]) -> float:
    return statistics.geometric_mean(values) if min(values) > 0 else 0


def main() -> None:
    is_tuning = sys.argv[3:] == ["tuning"]
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    baseline = ours.Baseline(os.environ["BASELINE"])
    cases = half_of([Path(folder) for folder in sys.argv[1:3]], held_out=not is_tuning)
    if is_tuning:
        print("model, states, target, the baseline's method and µs a system, ours, and the gain")
    gains = {case: race(case, baseline, is_shown=is_tuning) for case in cases}
    print(f"{len(cases)} models of {min(x.states for x in cases)} to {max(x.states for x in cases)} states")
    print(f"method   target   geometric mean   from {LARGE} states on   the least of a model")
    for what in ("best", "trbdf2"):
        for label, targets in [*((f"{x:.0e}", [x]) for x in TARGETS), ("both", TARGETS)]:
            cells = {case: [gains[case][what, x] for x in targets if (what, x) in gains[case]] for case in cases}
            means = {case: geometric_mean(values) for case, values in cells.items() if values}
            overall, large = list(means.values()), [mean for case, mean in means.items() if case.kind == "large"]
            print(
                f"{what:<9}{label:<6}{geometric_mean(overall):>17.2f}{geometric_mean(large):>20.2f}{min(overall):>23.2f}"
            )


if __name__ == "__main__":
    main()
