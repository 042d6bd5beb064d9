"""Computes the log-likelihood of a PEtab problem and its gradient, for many parameter sets at once.

This module needs the petab library, which ``pip install stiffsweep[petab]`` installs.
"""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    import petab.v1
except ImportError as error:
    raise ImportError("stiffsweep.petab needs the petab library: pip install 'stiffsweep[petab]'") from error

from . import _core
from ._inputs import translate, without_tables
from ._petab_checks import check_tables
from ._petab_experiments import Experiments
from ._petab_files import Tables, read_problem
from ._petab_model import SbmlModel
from ._petab_observables import Observables
from ._petab_values import Values

__all__ = ["Problem"]

Array = NDArray[np.float64]

_DEFAULTS = {"method": "rodas5p", "rtol": 1e-8, "atol": 1e-12}
_DECIDED_BY_THE_PROBLEM = {"t_start", "t_end", "save_at", "select", "sensitivity", "until_steady", "reduce", "data"}
_MOST_NUMBERS_AT_ONCE = 20_000_000


class Problem:
    """A parameter estimation problem in the format PEtab 1.

    It compiles once at the first call without the gradient, and once at the first call with it. It can be pickled
    together with the contents of its files.

    :param yaml: The path of the problem's YAML file, or a ``petab.Problem``.
    :param options: The options of a :class:`~stiffsweep.Solver`. The defaults are ``method="rodas5p"``, ``rtol=1e-8``
        and ``atol=1e-12``.
    """

    def __init__(self, yaml: str | os.PathLike[str] | petab.v1.Problem, **options: Any) -> None:
        if taken := _DECIDED_BY_THE_PROBLEM & options.keys():
            raise _core.InputError(f"a PEtab problem takes no option {min(taken)!r}, since its tables decide that")
        tables = self._tables = yaml if isinstance(yaml, Tables) else read_problem(yaml)
        sbml = SbmlModel(tables.sbml)
        check_tables(tables, sbml.ids)
        plain = without_tables(options)
        self._options = plain | translate(sbml.model, None, **(options | plain))[1].tables()
        self._values = Values(tables.parameters)
        self._experiments = Experiments(tables, sbml, self._values, _DEFAULTS | self._options)
        self._observables = Observables(tables, self._values, self._experiments)
        self.names: list[str] = self._values.names
        """The names of the estimated parameters."""
        self.nominal: Array = self._values.nominal
        """The nominal values of the estimated parameters, each on its own scale."""
        self.bounds: Array = self._values.bounds
        """A row for each estimated parameter, with its lower and its upper bound on its scale."""
        self.measurements = tables.measurements.copy()
        """The table of measurements."""

    def __reduce__(self) -> tuple[Callable[..., Problem], tuple[Tables]]:
        return functools.partial(Problem, **self._options), (self._tables,)

    @overload
    def log_likelihood(self, X: ArrayLike, gradient: Literal[False] = False) -> Array: ...
    @overload
    def log_likelihood(self, X: ArrayLike, gradient: Literal[True]) -> tuple[Array, Array]: ...

    def log_likelihood(self, X: ArrayLike, gradient: bool = False) -> Array | tuple[Array, Array]:
        """Returns the log-likelihood of each parameter set, without priors.

        :param X: An array with a row for each parameter set, or a single such row. The values are on the scales of the
            parameters.
        :param gradient: Whether to return a pair of the log-likelihoods and their gradients.

        Where a solve has failed, the log-likelihood is -inf and the gradient is NaN. :meth:`explain` says why.
        """
        rows, shape = self._rows(X)
        totals, gradients = np.empty(len(rows)), np.empty(rows.shape)
        for block in self._blocks(len(rows)):
            totals[block], gradients[block] = self._evaluate(rows[block], gradient=gradient)
        failed = ~np.isfinite(totals) | ~np.isfinite(gradients).all(axis=1)
        totals[failed], gradients[failed] = -np.inf, np.nan
        values = totals.reshape(shape)[()]
        return (values, gradients.reshape(*shape, len(self.names))) if gradient else values

    def explain(self, x: ArrayLike, gradient: bool = False) -> str:
        """Returns why ``log_likelihood(x, gradient)`` is -inf for one parameter set, or an empty text if it is not."""
        rows, _ = self._rows(x)
        if len(rows) != 1:
            raise _core.InputError(f"explain() takes one parameter set, not {len(rows)}")
        with np.errstate(all="ignore"):
            values = self._values.of(rows)
            for name, value in zip(self.names, values[0], strict=False):
                if not np.isfinite(value):
                    return f"the parameter {name!r} is {value}"
            outcome = self._experiments.run(values, gradient=gradient)
            if reason := outcome.explain() or self._observables.explain(values, outcome.symbols):
                return reason
        total, slopes = self._evaluate(rows, gradient=gradient)
        for k in np.flatnonzero(~np.isfinite(slopes[0])):
            return f"the derivative with respect to {self.names[k]!r} is {slopes[0, k]}"
        return "" if np.isfinite(total[0]) else "the sum over the measurements overflows"

    def simulate(self, X: ArrayLike) -> Array:
        """Returns the simulated value for each parameter set and each row of ``measurements``.

        The values are NaN where a solve has failed.
        """
        rows, shape = self._rows(X)
        simulated = np.empty((len(rows), len(self.measurements)))
        with np.errstate(all="ignore"):
            for block in self._blocks(len(rows)):
                values = self._values.of(rows[block])
                simulated[block] = self._observables.simulate(values, self._experiments.run(values).symbols)
        return simulated.reshape(*shape, len(self.measurements))

    def _evaluate(self, rows: Array, *, gradient: bool) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            values = self._values.of(rows)
            outcome = self._experiments.run(values, gradient=gradient)
            fit = self._observables.compare(values, outcome.symbols, gradient=gradient)
            # On a log scale, -inf stands for the value 0, so the test is made on the plain values.
            is_usable = np.isfinite(values[:, : len(self.names)]).all(axis=1)
            totals = np.where(is_usable & ~outcome.failed, fit.total, np.nan)
            if not gradient:
                return totals, np.zeros(rows.shape)
            return totals, self._values.to_scales(values, fit.by_values + outcome.pull_back(fit.by_symbols))

    def _rows(self, X: Any) -> tuple[Array, tuple[int, ...]]:
        """Returns X as a two-dimensional array, and the shape that a result with one value for each row should have."""
        try:
            rows = np.asarray(X[self.names] if hasattr(X, "columns") else X, dtype=np.float64)
        except (KeyError, TypeError, ValueError) as error:
            raise _core.InputError(f"X must hold numbers for {', '.join(self.names)}: {error}") from None
        if rows.ndim not in (1, 2) or rows.shape[-1] != len(self.names):
            raise _core.InputError(
                f"X needs a column for each of the {len(self.names)} names, but has the shape {rows.shape}"
            )
        return np.atleast_2d(rows), rows.shape[:-1]

    def _blocks(self, count: int) -> list[slice]:
        length = max(math.floor(_MOST_NUMBERS_AT_ONCE / self._experiments.numbers_for_each_set()), 16)
        return [slice(first, first + length) for first in range(0, count, length)]
