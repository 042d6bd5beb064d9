"""Evaluates the observables of a PEtab problem, and the likelihood of its measurements.

In this file, a name such as ``by_sigma`` holds the derivative of the log-likelihood with respect to sigma.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from petab.v1.math import sympify_petab

from . import _core
from ._petab_experiments import Experiments
from ._petab_files import Tables
from ._petab_values import Array, Values, floats, is_empty, log_of_base, overrides_in


@dataclass
class Fit:
    """The log-likelihood of each parameter set, and its partial derivatives if they are wanted."""

    total: Array
    by_values: Array
    """The derivatives with respect to the estimated parameters, with the model's symbols held fixed."""
    by_symbols: Array


def _normal(residual: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """Returns the logarithm of the density, and its derivatives with respect to the residual and to sigma."""
    z = residual / sigma
    return -0.5 * (math.log(2 * math.pi) + z * z) - np.log(sigma), -z / sigma, (z * z - 1) / sigma


def _laplace(residual: Array, sigma: Array) -> tuple[Array, Array, Array]:
    z = np.abs(residual) / sigma
    return -z - np.log(2 * sigma), -np.sign(residual) / sigma, (z - 1) / sigma


_DISTRIBUTIONS = {"normal": _normal, "laplace": _laplace}


def _slope(formula: Any, symbol: Any) -> Any:
    """Returns the derivative of a formula. A jump, as in sign(), is given the slope 0 that it has on either side."""
    return formula.diff(symbol).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)


def _compiled(arguments: list[Any], formulas: list[Any]) -> Callable[..., list[Any]]:
    function: Callable[..., list[Any]] = sympy.lambdify(arguments, formulas, "numpy", dummify=True, cse=True)
    return function


def _formula(cell: Any, owner: str) -> Any:
    if is_empty(cell):
        raise _core.InputError(f"the observable {owner!r} lacks a formula")
    try:
        return sympify_petab(cell.replace("**", "^") if isinstance(cell, str) else cell)
    except (AssertionError, TypeError, ValueError) as error:
        raise _core.InputError(
            f"the observable {owner!r} has a formula that cannot be read, {cell!r}: {error}"
        ) from None


class Observable:
    """One observable with all of its measurements. Its arrays have the shape (sets, measurements)."""

    def __init__(self, name: str, tables: Tables, values: Values, experiments: Experiments, symbols: list[str]) -> None:
        """Compiles the observable's formulas, and appends the ids of the model that they read to ``symbols``."""
        if name not in tables.observables.index:
            raise _core.InputError(f"the observable table has no row {name!r}")
        entry, self._name, self._values = tables.observables.loc[name], name, values
        self.rows = np.flatnonzero(tables.measurements["observableId"] == name)
        measurements = tables.measurements.iloc[self.rows]
        value, noise = _formula(entry["observableFormula"], name), _formula(entry["noiseFormula"], name)
        noise = noise.subs({symbol: value for symbol in noise.free_symbols if symbol.name == name})
        arguments = sorted(value.free_symbols | noise.free_symbols, key=str)
        self._sources = [self._source(x.name, measurements, experiments, symbols) for x in arguments]
        self._functions = _compiled(arguments, [value, noise])
        # The chain rule is applied symbolically, so that its terms that are 0 cost nothing in a call.
        by_value, by_noise = sympy.symbols("by_value by_noise", cls=sympy.Dummy)
        slopes = []
        self._targets: list[int | Callable[[Array], Array]] = []
        for argument, source in zip(arguments, self._sources, strict=True):
            slope = by_value * _slope(value, argument) + by_noise * _slope(noise, argument)
            if slope != 0 and (isinstance(source, int) or values.is_estimated(source.min())):
                slopes.append(slope)
                self._targets.append(source if isinstance(source, int) else values.collector(source))
        self._slopes = _compiled([by_value, by_noise, *arguments], slopes)

        self._log_of_base = log_of_base(entry.get("observableTransformation"), name)
        distribution = "normal" if is_empty(entry.get("noiseDistribution")) else str(entry["noiseDistribution"])
        if distribution not in _DISTRIBUTIONS:
            raise _core.InputError(f"the noise of {name!r} is {distribution!r}, and neither normal nor laplace")
        self._density = _DISTRIBUTIONS[distribution]
        measured = floats(measurements["measurement"])
        if not (np.isfinite(measured) & ((measured > 0) | (self._log_of_base == 0))).all():
            raise _core.InputError(f"a measurement of {name!r} is missing, or has no value on its scale")
        self._measured = self._transformed(measured)
        self._change_of_variable = np.log(self._transformation_slope(measured)).sum()

    def evaluate(self, values: Array, symbols: Array) -> tuple[list[Array], Array, Array]:
        """Returns the arguments of the formulas, the simulated values, and the sigmas of their noise."""
        arguments = [symbols[:, self.rows, x] if isinstance(x, int) else values[:, x] for x in self._sources]
        simulated, sigma = (np.broadcast_to(x, (len(values), len(self.rows))) for x in self._functions(*arguments))
        return arguments, simulated, sigma

    def add_to(self, fit: Fit, values: Array, symbols: Array, *, gradient: bool) -> None:
        arguments, simulated, sigma = self.evaluate(values, symbols)
        density, by_residual, by_sigma = self._density(self._transformed(simulated) - self._measured, sigma)
        fit.total += density.sum(axis=1) + self._change_of_variable
        if not gradient:
            return
        by_value = by_residual * self._transformation_slope(simulated) if self._log_of_base else by_residual
        for target, derivative in zip(self._targets, self._slopes(by_value, by_sigma, *arguments), strict=True):
            if isinstance(target, int):
                fit.by_symbols[:, self.rows, target] = derivative
            else:
                fit.by_values += target(derivative)

    def explain(self, values: Array, symbols: Array) -> str:
        """Returns why a measurement has no likelihood for the first parameter set, or an empty text."""
        _, simulated, sigma = self.evaluate(values, symbols)
        density = self._density(self._transformed(simulated) - self._measured, sigma)[0]
        for k in np.flatnonzero(~np.isfinite(density[0])):
            what = f"in row {self.rows[k] + 1} of the measurements, the observable {self._name!r}"
            if not np.isfinite(self._transformed(simulated[0, k])):
                return f"{what} is {simulated[0, k]:.9g}" + (", which has no logarithm" if self._log_of_base else "")
            return f"{what} is {simulated[0, k]:.9g} with the noise {sigma[0, k]:.9g}, which gives no finite density"
        return ""

    def _transformed(self, x: Array) -> Array:
        return np.log(x) / self._log_of_base if self._log_of_base else x

    def _transformation_slope(self, x: Array) -> Array:
        return 1 / (x * self._log_of_base) if self._log_of_base else np.ones_like(x)

    def _source(self, name: str, measurements: Any, experiments: Experiments, symbols: list[str]) -> Any:
        """Returns where a name in the formulas gets its value.

        That is either a position in ``symbols``, or an array with a column of the table of values for each measurement.
        """
        rows = [row for _, row in measurements.iterrows()]
        if experiments.has(name) and all(self._override(name, row) is None for row in rows):
            symbols += [] if name in symbols else [name]
            return symbols.index(name)
        return np.array(
            [experiments.column(self._cell(name, x, experiments), x["simulationConditionId"]) for x in rows]
        )

    def _override(self, name: str, measurement: Any) -> str | None:
        """Returns the number or id that the measurement gives for a placeholder, or None for any other name."""
        if not (placeholder := re.fullmatch(rf"(observable|noise)Parameter([1-9]\d*)_{re.escape(self._name)}", name)):
            return None
        overrides = overrides_in(measurement.get(f"{placeholder[1]}Parameters"))
        return overrides[int(placeholder[2]) - 1] if int(placeholder[2]) <= len(overrides) else None

    def _cell(self, name: str, measurement: Any, experiments: Experiments) -> Any:
        if (override := self._override(name, measurement)) is not None:
            return override
        if (cell := experiments.setting(measurement["simulationConditionId"], name)) is not None:
            return cell
        if name in self._values or experiments.has(name):
            return name
        if name in ("time", "t"):
            return measurement["time"]
        raise _core.InputError(
            f"the observable {self._name!r} reads {name!r}, to which no table and no model gives a value"
        )


class Observables:
    """All observables that have measurements."""

    def __init__(self, tables: Tables, values: Values, experiments: Experiments) -> None:
        symbols: list[str] = []
        names = dict.fromkeys(tables.measurements["observableId"])
        self._each = [Observable(name, tables, values, experiments, symbols) for name in names]
        self._estimated = len(values.names)
        experiments.observe(symbols)

    def simulate(self, values: Array, symbols: Array) -> Array:
        simulated = np.empty(symbols.shape[:2])
        for observable in self._each:
            simulated[:, observable.rows] = observable.evaluate(values, symbols)[1]
        return simulated

    def explain(self, values: Array, symbols: Array) -> str:
        return next(filter(None, (observable.explain(values, symbols) for observable in self._each)), "")

    def compare(self, values: Array, symbols: Array, *, gradient: bool) -> Fit:
        fit = Fit(np.zeros(len(values)), np.zeros((len(values), self._estimated)), np.zeros(symbols.shape))
        for observable in self._each:
            observable.add_to(fit, values, symbols, gradient=gradient)
        return fit
