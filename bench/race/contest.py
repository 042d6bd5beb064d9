"""A problem, the solvers that enter for it, and the tolerance at which each reaches a given error."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

Rows = NDArray[np.float64]
CHECKED = 128
MOST_STEPS = 200_000
SWEEP = 100_000


class Problem:
    """One of bench/problems.hpp, as the build has printed it."""

    def __init__(self, rhs: Any) -> None:
        self.rhs, self.name = rhs, rhs.__name__
        self.text, self.t_end, self.scale = (rhs.setup[key] for key in ("text", "t_end", "scale"))
        self.initial = np.array(rhs.setup["initial"], dtype=float)
        # Sobol's points: neighbours differ widely, and the first few are as spread as all.
        low, high = np.log(rhs.setup["ends"]).reshape(-1, 2).T
        self.parameters = np.exp(qmc.scale(qmc.Sobol(len(low), seed=0).random(1 << 15), low, high))


@dataclass
class Contestant:
    name: str
    team: str
    """'peer', 'ours', 'auto' or 'baseline'"""
    solve: Callable[[Rows, float], tuple[Rows, float]]
    """From parameters and rtol to the final states, with NaN where it failed, and the seconds that it worked."""
    least_timed: int = CHECKED
    """A batch of a few SIMD packs would be mostly its ragged end."""
    seconds_of_trials: Callable[[float], float] = lambda _rtol: 0
    """It gives the time that choosing a method takes at an rtol. Each of SWEEP systems is charged its share."""


@dataclass
class Accuracy:
    rtol: float
    median: float
    tail: float
    """The 90th percentile."""
    failures: int

    @property
    def score(self) -> float:
        """The least target that this qualifies for."""
        return max(self.median, self.tail / 10) if self.failures <= CHECKED / 100 else math.inf


def judge(contestant: Contestant, problem: Problem, exact: Rows, rtol: float) -> Accuracy:
    states, _ = contestant.solve(problem.parameters[:CHECKED], rtol)
    errors = np.nan_to_num((abs(states - exact) / (abs(exact) + problem.scale)).max(axis=1), nan=np.inf, posinf=np.inf)
    median, tail = np.quantile(errors, [0.5, 0.9], method="higher")
    return Accuracy(rtol, median, tail, int(np.isinf(errors).sum()))


def calibrate(accuracy_at: Callable[[float], Accuracy], target: float) -> Accuracy | None:
    """A tolerance of at most 0.1 that just qualifies: its error, or a looser one that does not, is within 10%."""
    loosest, tightest = 0.1, 1e-13
    passing = failing = None
    rtol = target
    while True:
        trial = accuracy_at(rtol)
        if trial.score <= target:
            passing = trial
        elif passing or not (rtol == tightest or (failing and trial.failures > max(failing.failures, 1))):
            failing = trial
        else:  # more failures at a tighter tolerance mean that it runs out of steps
            return None
        if passing and (passing.score > 0.9 * target or passing.rtol == loosest):
            return passing
        # The error is roughly proportional to the tolerance.
        factor = min(max(0.95 * target / max(trial.score, 1e-300), 0.01), 10)
        rtol = min(max(rtol * factor, tightest), loosest)
        if passing and failing:
            if failing.rtol < 1.1 * passing.rtol:
                return passing
            if not 1.04 * passing.rtol < rtol < failing.rtol / 1.04:
                rtol = math.sqrt(passing.rtol * failing.rtol)
        elif failing:
            rtol = max(min(rtol, 0.9 * failing.rtol), tightest)


@dataclass
class Entry:
    """A contestant that has qualified, and its times."""

    problem: Problem
    target: float
    contestant: Contestant
    accuracy: Accuracy
    systems: int = 0
    times: list[float] = field(default_factory=list)

    def time(self) -> None:
        """The first call only sizes the batch, to about 20 ms."""
        batch = self.problem.parameters[: self.systems or self.contestant.least_timed]
        each = self.contestant.solve(batch, self.accuracy.rtol)[1] / len(batch)
        if self.systems:
            self.times.append(each)
        else:
            self.systems = max(len(batch), 2 ** round(math.log2(0.02 / each)))

    @property
    def seconds(self) -> float:
        return statistics.median(self.times) + self.contestant.seconds_of_trials(self.accuracy.rtol) / SWEEP
