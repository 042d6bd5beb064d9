"""Advances the cells of another program by a short interval at a time."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _core, _dlpack
from ._inputs import as_model, translate, without_tables
from ._model import Model
from ._tables import refuse_time


def _real_numbers(name: str, values: Any) -> Any:
    """Returns an array of float64, without a copy if the values are one already. What is masked becomes NaN."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned:
        return values
    try:
        refuse_time(name, np.ravel(values)[:1])
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "SU":
            raise TypeError
        return np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise _core.InputError(f"{name} must hold real numbers") from None


def _in_place(name: str, array: Any) -> Any:
    if np.ma.isMaskedArray(array) or hasattr(array, "iloc"):
        raise _core.InputError(f"{name} changes in place, so it must be a plain array, not a {type(array).__name__}")
    return array


class Stepper:
    """Compiles and allocates once, and then advances the caller's cells with each call, as operator splitting does.

    :param model: a Model, a path, or text, as for solve(). It may keep nothing but its states from call to call.
    :param inputs: the parameters that differ from cell to cell, which the columns of x give.
    :param options: those of solve() that choose the method, the tolerances, the reactor and the back end. set= fixes
        other parameters. The back end is cpu unless a GPU is asked for.

    A call makes no warning, so read the status. A stepper can be pickled, and is then prepared anew.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        inputs: Sequence[str] = (),
        *,
        set: Mapping[str, float] | None = None,
        **options: Any,
    ) -> None:
        own = as_model(model, options)
        self.inputs: list[str] = [inputs] if isinstance(inputs, str) else list(inputs)
        """The names of the columns of x."""
        self._model, self._options = own, without_tables(options | {"set": set})
        fixed, settings = translate(own, None, **(options | self._options))
        self._core = _core.Stepper(own._core, self.inputs, settings, fixed)
        self._counts = bool(options.get("stats"))
        self.states: list[str] = self._core.states
        """The names of the columns of y."""
        self.backend: str = self._core.backend
        """The name of the back end."""
        self.counters: Any = None
        """With stats=True, the counters of the last call, with the shape (cells, 7)."""

    def advance(self, y: Any, t: float, dt: Any, x: Any = None, *, h: Any = None, source: Any = None) -> Any:
        """Solves y' = f(t, y) + source from t to t + dt, and returns the code of each cell's Status.

        :param y: an array of float64 with any strides, with a row for each cell and a column for each state. It
            changes in place. A cell that fails keeps its values.
        :param dt: one number, or one for each cell.
        :param x: a row for each cell and a column for each input.
        :param h: an array of float64 with a step size for each cell, or 0 where none is known. It gets the step
            sizes for the next call.
        :param source: it has the shape of y, and is constant over the call.

        With a GPU engine, all of the arrays may lie on the device, and the statuses and counters then do too.
        """
        on_device = type(y) is not np.ndarray and _dlpack.is_on_device(y)
        has_one_length = isinstance(dt, float) or (not _dlpack.is_on_device(dt) and np.ndim(dt) == 0)
        if hasattr(x, "columns"):  # A DataFrame goes by name.
            if sorted(map(str, x.columns)) != sorted(self.inputs):
                raise _core.InputError(f"the columns of x must be the inputs ({', '.join(self.inputs)})")
            x = x[self.inputs]

        def given(name: str, array: Any, convert: Callable[[str, Any], Any] = _real_numbers) -> Any:
            if array is None:
                return None
            is_remote = type(array) is not np.ndarray and _dlpack.is_on_device(array)
            return _dlpack.capsule(array) if is_remote else convert(name, array)

        status, self.counters = self._core.advance(
            given("y", y, _in_place),
            self._number("t", t),
            self._number("dt", dt) if has_one_length else 0.0,
            None if has_one_length else given("dt", dt),
            given("x", x),
            given("h", h, _in_place),
            given("source", source),
            self._counts,
            on_device,
        )
        if on_device:
            status, self.counters = _dlpack.like(y, status), _dlpack.like(y, self.counters)
        return status

    def __reduce__(self) -> tuple[Callable[..., Stepper], tuple[str, list[str]]]:
        return functools.partial(Stepper, **self._options), (self._model.text, self.inputs)

    @staticmethod
    def _number(name: str, value: Any) -> float:
        if isinstance(value, float):
            return value
        if value is None or np.ndim(value) > 0:
            raise _core.InputError(f"{name} must be one number")
        return float(_real_numbers(name, value))
