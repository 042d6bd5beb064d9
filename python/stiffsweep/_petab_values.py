"""The numbers of a PEtab problem, each with its own column in one table that has a row for each parameter set."""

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
    """Whether a cell of a PEtab table holds nothing."""
    return cell is None or str(cell).strip().lower() in ("", "nan", "<na>", ".")


def floats(cells: Any) -> Array:
    """Returns a column of numbers, with NaN where a cell is empty."""
    return np.array([math.nan if is_empty(cell) else float(cell) for cell in cells])


def overrides_in(cell: Any) -> list[str]:
    """Returns the numbers and ids that a cell lists, with semicolons between them."""
    return [] if is_empty(cell) else [part.strip() for part in str(cell).strip().rstrip(";").split(";")]


def log_of_base(scale: Any, owner: str) -> float:
    """Of a scale or a transformation; 0 if it is linear."""
    if (name := "lin" if is_empty(scale) else str(scale).strip()) not in _LOG_OF_BASE:
        raise _core.InputError(f"{owner!r} has the scale {name!r}, which is none of lin, log and log10")
    return _LOG_OF_BASE[name]


class Values:
    """The estimated parameters come first. The fixed ones, and the numbers in other tables, follow as they are met."""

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
        """Of a number, or of a parameter by name."""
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
        """The whole table, from the estimated parameters on their scales."""
        linear = np.where(self._log_of_base > 0, np.exp(rows * self._log_of_base), rows)
        table = np.empty((len(rows), len(self.names) + len(self._constants)))
        table[:, : len(self.names)], table[:, len(self.names) :] = linear, list(self._constants)
        return table

    def to_scales(self, values: Array, by_estimated: Array) -> Array:
        """From derivatives by the estimated parameters to those by them on their scales."""
        return by_estimated * np.where(self._log_of_base > 0, values[:, : len(self.names)] * self._log_of_base, 1)

    def collector(self, columns: NDArray[np.intp]) -> Callable[[Array], Array]:
        """Returns a function that sums derivatives by these columns into those by the estimated parameters."""
        counted = np.flatnonzero(columns < len(self.names))
        sums = np.eye(len(self.names))[columns[counted]]
        if len(counted) == len(columns):
            return lambda derivatives: derivatives @ sums
        return lambda derivatives: derivatives[:, counted] @ sums

    def _scaled(self, linear: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self._log_of_base > 0, np.log(linear) / self._log_of_base, linear)
