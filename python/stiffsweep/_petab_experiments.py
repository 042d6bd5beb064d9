"""Runs the simulations of a PEtab problem, and carries derivatives back through them.

An *experiment* is one simulation: of a condition up to its measurements, or of a pre-equilibration up to the steady
state from which other experiments start. Experiments with the same inputs and the same end time form a *batch*, which
one Solver takes in one call. The *symbols* are the ids of the model that the observables read.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._petab_files import Tables
from ._petab_model import SbmlModel
from ._petab_values import Array, Values, floats, is_empty
from ._solve import Status
from ._solver import Solver

_LONGEST_WAIT = 1e15
"""The time by which a system must have found its steady state."""
_NOT_SOLVED = -1
_MOST_DERIVATIVES_AT_ONCE = 500_000
"""The most derivatives of states that one Solver takes. A larger number is split over several solvers."""
_LANES, _LEAST_SHARE = 8, 4
"""The limits on dividing sensitivities into parts.

The experiments of a batch, times their parts, fill at most _LANES lanes. A part has at least _LEAST_SHARE names.
"""


@dataclass(eq=False)
class Experiment:
    """One simulation, which becomes one system for each parameter set."""

    condition: str
    settings: dict[str, int]
    """The ids of the model that the experiment sets, each with its column in the table of values."""
    before: Experiment | None = None
    """The pre-equilibration, if any. Its steady state gives the initial values that the settings leave open."""
    times: list[float] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    """For each of the times, the row of the measurement table that it belongs to."""


@dataclass
class Trajectories:
    """The results of one experiment, or those of all members of a batch, one member after another."""

    values: Array
    """The saved values, with the shape (sets, times, columns)."""
    slopes: Array
    """The derivatives of the values, with the shape (sets, times, columns, wrt)."""
    failed: NDArray[np.bool_]
    status: NDArray[np.int_]
    """The code of each system's Status, or _NOT_SOLVED if one of its inputs is not finite."""
    t_reached: Array
    batch: Batch

    def of_sets(self, own: slice) -> Trajectories:
        return Trajectories(
            self.values[own], self.slopes[own], self.failed[own], self.status[own], self.t_reached[own], self.batch
        )

    def join(self, other: Trajectories) -> None:
        """Appends the derivatives from another solve of the same systems, and takes over the failures of that solve."""
        self.slopes = np.concatenate([self.slopes, other.slopes], axis=-1)
        fails_now = other.failed & ~self.failed
        self.status[fails_now], self.t_reached[fails_now] = other.status[fails_now], other.t_reached[fails_now]
        self.values[fails_now] = np.nan
        self.failed |= fails_now


class Batch:
    """The experiments that one Solver takes together, since they have the same inputs and the same end."""

    def __init__(self, owner: Experiments, members: list[Experiment], columns: list[str], wrt: list[str]) -> None:
        self.owner, self.members, self.columns = owner, members, columns
        self.inputs = owner.inputs_of(members[0])
        self.wrt = [name for name in wrt if name in self.inputs]
        self.times = sorted({time for member in members for time in member.times})
        self.routes = {member: Route(member, self) for member in members}
        self._solvers: dict[tuple[str, ...], Solver] = {}

    def run(self, values: Array, done: dict[Experiment, Trajectories], *, gradient: bool) -> None:
        """Solves the members, and adds them to ``done``, which must hold the steady states that they start from."""
        x = np.vstack([self._inputs(member, values, done) for member in self.members])
        most = _MOST_DERIVATIVES_AT_ONCE // max(len(self.owner.model.states), 1)
        groups = [self.wrt[k : k + most] for k in range(0, len(self.wrt), most)] if gradient else []
        whole = self._solve(x, groups[0] if groups else [])
        for wrt in groups[1:]:
            whole.join(self._solve(x, wrt))
        for k, member in enumerate(self.members):
            done[member] = whole.of_sets(slice(k * len(values), (k + 1) * len(values)))

    def _solve(self, x: Array, wrt: list[str]) -> Trajectories:
        unusable: NDArray[np.bool_] = ~np.isfinite(x.sum(axis=1))
        result = self._solver(wrt)(x[~unusable])
        y, status, t_reached = result.y, np.full(len(x), _NOT_SOLVED), np.zeros(len(x))
        status[~unusable], t_reached[~unusable] = result.status, result.t_reached
        failed = status != (Status.stopped if self.times == [math.inf] else Status.ok)
        if unusable.any():
            y = np.empty((len(x), *y.shape[1:]))
            y[~unusable] = result.y
        y[failed] = np.nan
        count = len(self.columns)
        slopes = y[:, :, count:].reshape(*y.shape[:2], count, len(wrt))
        return Trajectories(y[:, :, :count], slopes, failed, status, t_reached, self)

    def _inputs(self, member: Experiment, values: Array, done: dict[Experiment, Trajectories]) -> Array:
        def column(name: str) -> Array:
            if name in member.settings:
                return values[:, member.settings[name]]
            assert member.before
            return done[member.before].values[:, 0, self.owner.carried.index(name)]

        return np.stack([column(name) for name in self.inputs], axis=1)

    def _solver(self, wrt: list[str]) -> Solver:
        if (key := tuple(wrt)) not in self._solvers:
            options: dict[str, Any] = self.owner.options | {"select": self.columns, "sensitivity": wrt or None}
            options["parts"] = options.get("parts", self._parts_for(wrt)) if wrt else None
            if self.times == [math.inf]:
                options |= {"t_end": _LONGEST_WAIT, "until_steady": True}
            else:
                options |= {"t_end": self.times[-1], "save_at": self.times}
            self._solvers[key] = Solver(self.owner.model, self.inputs, **options)
        return self._solvers[key]

    def _parts_for(self, wrt: list[str]) -> int | None:
        """Returns the number of parts into which the sensitivities are divided, or None for the default.

        It does not depend on the number of parameter sets, so a set has the same gradient, to the bit, in any call.
        """
        parts = min(_LANES // len(self.members), len(wrt) // _LEAST_SHARE)
        return parts if parts > 1 else None


class Route:
    """The positions at which the derivatives of one experiment enter the gradient, computed once for all calls."""

    def __init__(self, experiment: Experiment, batch: Batch) -> None:
        owner, settings = batch.owner, experiment.settings
        self.at_time = np.equal.outer(batch.times, experiment.times).astype(float)
        """A matrix with a row for each time of the batch, which has a 1 for each measurement at that time."""
        estimated = [name for name in batch.wrt if name in settings and owner.values.is_estimated(settings[name])]
        carried = [name for name in batch.wrt if name not in settings]
        self.from_estimated = np.array([batch.wrt.index(name) for name in estimated], dtype=int)
        self.estimated = np.array([settings[name] for name in estimated], dtype=int)
        self.from_carried = np.array([batch.wrt.index(name) for name in carried], dtype=int)
        self.carried = np.array([owner.carried.index(name) for name in carried], dtype=int)


@dataclass
class Outcome:
    """The results of all experiments."""

    owner: Experiments
    done: dict[Experiment, Trajectories]
    symbols: Array
    """The values of the symbols, with the shape (sets, measurements, symbols)."""
    failed: NDArray[np.bool_]

    def explain(self) -> str:
        """Returns why the first parameter set has no solution, or an empty text if it has one."""
        for experiment, own in self.done.items():
            if not own.failed[0]:
                continue
            stage = "pre-equilibration" if experiment in self.owner.steady.values() else "simulation"
            what = f"the {stage} of the condition {experiment.condition!r}"
            if own.status[0] == _NOT_SOLVED:
                return f"{what} would start from a value that is not finite"
            if own.status[0] == Status.ok:
                return f"{what} found no stable steady state by t = {_LONGEST_WAIT:g}"
            return f"{what} ended as {Status(own.status[0]).name} at t = {own.t_reached[0]:.9g}"
        return ""

    def pull_back(self, by_symbols: Array) -> Array:
        """Applies the chain rule through the experiments.

        It takes the derivatives of a function with respect to ``symbols``, and returns its derivatives with respect to
        the estimated parameters.
        """
        owner = self.owner
        total = np.zeros((len(by_symbols), len(owner.values.names)))
        weights = {steady: np.zeros_like(self.done[steady].values) for steady in owner.steady.values()}
        for experiment in (*owner.measured.values(), *owner.steady.values()):
            own = self.done[experiment]
            route = own.batch.routes[experiment]
            if experiment not in weights:
                weights[experiment] = route.at_time @ by_symbols[:, experiment.rows]
            by_wrt = _contract(weights[experiment], own.slopes)
            np.add.at(total.T, route.estimated, by_wrt.T[route.from_estimated])
            if experiment.before:
                weights[experiment.before][:, 0, route.carried] += by_wrt[:, route.from_carried]
        return total


def _contract(weights: Array, slopes: Array) -> Array:
    """Sums weights * slopes over the times and the columns. A slope whose weight is 0 is ignored, even a NaN."""
    if not np.isfinite(slopes.sum()):
        slopes = np.where(weights[..., None] == 0, 0, slopes)
    product: Array = np.einsum("stc,stck->sk", weights, slopes)
    return product


class Experiments:
    """All experiments of a problem. Call observe() before run()."""

    def __init__(self, tables: Tables, sbml: SbmlModel, values: Values, options: dict[str, Any]) -> None:
        self._sbml, self.values, self.options = sbml, values, options
        self.model, self.carried = sbml.model, sbml.carried
        self._conditions = tables.conditions.drop(columns="conditionName", errors="ignore")
        self._common = {name: values.column(name) for name in tables.parameters.index if self.has(name)}
        self.steady: dict[str, Experiment] = {}
        self.measured: dict[tuple[str, Experiment | None, bool], Experiment] = {}
        self._measurements = len(tables.measurements)
        for row, (_, measurement) in enumerate(tables.measurements.iterrows()):
            self._add(row, measurement)
        self._symbols: list[str] = []
        self._batches: list[Batch] = []

    def has(self, name: str) -> bool:
        """Returns whether the model has a value with this id."""
        return name in self._sbml.ids

    def setting(self, condition: str, name: str) -> Any:
        """Returns a cell of the condition table, or None if the cell is empty or there is no such column."""
        if condition not in self._conditions.index:
            raise _core.InputError(f"the condition table has no row {condition!r}")
        cell = self._conditions.at[condition, name] if name in self._conditions else None
        return None if is_empty(cell) else cell

    def column(self, cell: Any, condition: str) -> int:
        """Returns the column in the table of values that a cell stands for.

        If the cell names a parameter that the condition sets, the value from the condition is used.
        """
        named = []
        while (name := str(cell).strip()) not in self.values and name not in named:
            named.append(name)
            cell = cell if (setting := self.setting(condition, name)) is None else setting
        if name in named[:-1]:
            raise _core.InputError(f"in the condition {condition!r}, {name!r} is set by way of itself")
        return self.values.column(self._sbml.constant(name) if name not in self.values and self.has(name) else cell)

    def inputs_of(self, experiment: Experiment) -> list[str]:
        return sorted({*experiment.settings, *(self.carried if experiment.before else ())})

    def observe(self, symbols: list[str]) -> None:
        """Takes the ids that the observables read, and groups the experiments into batches that save them."""
        self._symbols = symbols or self.carried[:1]
        for experiments, columns in ((self.steady.values(), self.carried), (self.measured.values(), self._symbols)):
            # The batches of this group all get the same list of sensitivities, so that they share their generated code.
            wrt = {name for x in experiments for name in self.inputs_of(x) if self._is_estimated(x, name)}
            groups: dict[Any, list[Experiment]] = defaultdict(list)
            for experiment in experiments:
                groups[(*self.inputs_of(experiment), max(experiment.times))].append(experiment)
            self._batches += [Batch(self, members, columns, sorted(wrt)) for members in groups.values()]

    def numbers_for_each_set(self) -> int:
        """Returns how many numbers the results of run() hold for each parameter set."""
        of_batches = (len(x.members) * len(x.times) * len(x.columns) * (1 + len(x.wrt)) for x in self._batches)
        return sum(of_batches) + 2 * self._measurements * len(self._symbols)

    def run(self, values: Array, *, gradient: bool = False) -> Outcome:
        done: dict[Experiment, Trajectories] = {}
        for batch in self._batches:
            batch.run(values, done, gradient=gradient)
        symbols = np.empty((len(values), self._measurements, len(self._symbols)))
        for experiment in self.measured.values():
            own = done[experiment]
            symbols[:, experiment.rows] = own.values[:, np.searchsorted(own.batch.times, experiment.times)]
        return Outcome(self, done, symbols, np.logical_or.reduce([own.failed for own in done.values()]))

    def _is_estimated(self, experiment: Experiment, name: str) -> bool:
        return name not in experiment.settings or self.values.is_estimated(experiment.settings[name])

    def _settings(self, condition: str) -> dict[str, int]:
        self.setting(condition, "")
        cells = {name: self.setting(condition, name) for name in map(str, self._conditions) if self.has(name)}
        settings = self._common | {name: self.column(x, condition) for name, x in cells.items() if x is not None}
        if not settings:
            raise _core.InputError(
                f"neither the parameter table nor the condition {condition!r} names an id of the model"
            )
        return settings

    def _add(self, row: int, measurement: Any) -> None:
        time, before = float(floats([measurement["time"]])[0]), None
        if not time >= 0:
            raise _core.InputError(f"row {row + 1} of the measurements has the time {time}")
        if not is_empty(first := measurement.get("preequilibrationConditionId")):
            if first not in self.steady:
                self.steady[first] = Experiment(first, self._settings(first), times=[math.inf])
            before = self.steady[first]
        key = (measurement["simulationConditionId"], before, time == math.inf)
        if key not in self.measured:
            self.measured[key] = Experiment(key[0], self._settings(key[0]), before)
        self.measured[key].times.append(time)
        self.measured[key].rows.append(row)
