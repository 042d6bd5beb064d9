"""Keeps all numbers of a PEtab problem in one *table of values*.

The table has a row for each parameter set, and a column for each estimated parameter and for each distinct constant.
Other code refers to a number by its column.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

Array = NDArray[np.float64]

_LOG_OF_BASE = {"lin": 0.0, "log": 1.0, "log10": math.log(10)}


def is_empty(cell: Any) -> bool:
    """Returns whether a cell of a PEtab table holds nothing."""
    return cell is None or str(cell).strip().lower() in ("", "nan", "<na>", ".")


def floats(cells: Any) -> Array:
    """Returns a column of numbers, with NaN where a cell is empty."""
    return np.array([math.nan if is_empty(cell) else float(cell) for cell in cells])


def overrides_in(cell: Any) -> list[str]:
    """Returns the numbers and ids that a cell lists, separated by semicolons."""
    return [] if is_empty(cell) else [part.strip() for part in str(cell).strip().rstrip(";").split(";")]


def log_of_base(scale: Any, owner: str) -> float:
    """Returns the natural logarithm of the base of a scale or a transformation, or 0 if it is linear."""
    if (name := "lin" if is_empty(scale) else str(scale).strip()) not in _LOG_OF_BASE:
        raise _core.InputError(f"{owner!r} has the scale {name!r}, which is none of lin, log and log10")
    return _LOG_OF_BASE[name]


class Values:
    """The columns of the table of values.

    The estimated parameters come first. The fixed parameters and the numbers from other tables follow, in the order in
    which they are first used.
    """

    def __init__(self, parameters: Any) -> None:
        is_estimated = parameters["estimate"].astype(float) == 1
        estimated = parameters[is_estimated].reindex(
            columns=["parameterScale", "nominalValue", "lowerBound", "upperBound"]
        )
        self.names = [str(name) for name in estimated.index]
        self._log_of_base = np.array([log_of_base(scale, name) for name, scale in estimated["parameterScale"].items()])
        self.nominal, lower, upper = (self._scaled(floats(estimated[column])) for column in estimated.columns[1:])
        self.bounds = np.stack([lower, upper], axis=1)
        self._fixed = parameters[~is_estimated].reindex(columns=["nominalValue"])["nominalValue"].to_dict()
        self._constants: dict[float, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.names or name in self._fixed

    def column(self, cell: Any) -> int:
        """Returns the column of a number, or of a parameter that is given by its name. A new constant gets a column."""
        text = str(cell).strip()
        if text in self.names:
            return self.names.index(text)
        try:
            number = float(floats([self._fixed[text]])[0] if text in self._fixed else cell)
        except ValueError:
            raise _core.InputError(
                f"{text!r} is neither a number, nor in the parameter table, nor a parameter of the model"
            ) from None
        if math.isnan(number):
            raise _core.InputError(f"{text!r} is not estimated, and has no nominal value")
        return self._constants.setdefault(number, len(self.names) + len(self._constants))

    def is_estimated(self, column: int) -> bool:
        return column < len(self.names)

    def of(self, rows: Array) -> Array:
        """Returns the whole table of values, for rows of estimated parameters that are given on their scales."""
        linear = np.where(self._log_of_base > 0, np.exp(rows * self._log_of_base), rows)
        table = np.empty((len(rows), len(self.names) + len(self._constants)))
        table[:, : len(self.names)], table[:, len(self.names) :] = linear, list(self._constants)
        return table

    def to_scales(self, values: Array, by_estimated: Array) -> Array:
        """Converts derivatives with respect to the plain parameters to those with respect to the scaled ones."""
        return by_estimated * np.where(self._log_of_base > 0, values[:, : len(self.names)] * self._log_of_base, 1)

    def collector(self, columns: NDArray[np.intp]) -> Callable[[Array], Array]:
        """Returns a function that adds up derivatives with respect to these columns, for each estimated parameter."""
        counted = np.flatnonzero(columns < len(self.names))
        sums = np.eye(len(self.names))[columns[counted]]
        if len(counted) == len(columns):
            return lambda derivatives: derivatives @ sums
        return lambda derivatives: derivatives[:, counted] @ sums

    def _scaled(self, linear: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self._log_of_base > 0, np.log(linear) / self._log_of_base, linear)
