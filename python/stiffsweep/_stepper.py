"""Defines Stepper, which advances the cells of a host program by a short interval at a time."""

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
    """Returns the values as an array of float64, without a copy if they already are one. Masked values become NaN."""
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
    """Compiles and allocates once, and then advances the caller's cells with each call, as operator splitting needs.

    :param model: A :class:`Model`, a path, or text, as for :func:`solve`. The model must not need to remember anything
        other than its states from one call to the next.
    :param inputs: The names of the parameters that differ from cell to cell. The array x has a column for each.
    :param options: The options of :func:`solve` that choose the method, the tolerances, the reactor and the back end.
        ``set`` gives values to other parameters. The back end is ``cpu`` unless the options ask for a GPU.

    A call gives no warning, so check the status. A stepper can be pickled, and is prepared anew when it is unpickled.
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
        """The counters of the last call, with the shape (cells, 7). It is None without ``stats=True``."""

    def advance(self, y: Any, t: float, dt: Any, x: Any = None, *, h: Any = None, source: Any = None) -> Any:
        """Solves y' = f(t, y) + source from t to t + dt, and returns the code of each cell's :class:`Status`.

        :param y: The states, as an array of float64 with any strides, with a row for each cell and a column for each
            state. It is changed in place. A cell that fails keeps its values.
        :param t: The time at which the interval starts.
        :param dt: The length of the interval, as one number or as one number for each cell.
        :param x: The inputs, with a row for each cell and a column for each input.
        :param h: An array of float64 with the step size with which each cell should start, or 0 where none is known.
            The call overwrites it with the step sizes for the next call.
        :param source: Terms that are added to the rates, with the shape of y. They are constant over the call.

        With a GPU back end, all of the arrays may lie on the GPU. The statuses and the counters then lie there too.
        """
        on_device = type(y) is not np.ndarray and _dlpack.is_on_device(y)
        has_one_length = isinstance(dt, float) or (not _dlpack.is_on_device(dt) and np.ndim(dt) == 0)
        if hasattr(x, "columns"):  # The columns of a DataFrame are matched by name.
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
