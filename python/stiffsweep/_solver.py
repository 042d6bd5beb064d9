"""Defines Solver, which prepares a model once for optimizers and samplers that call it many times."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core, _dlpack
from ._inputs import as_model, translate, without_tables
from ._model import Model
from ._tables import is_time


@dataclass(slots=True)
class Solution:
    """The results of one call of a :class:`Solver`. They are NumPy arrays, or arrays on the GPU if the inputs were."""

    y: Any
    """The selected states and outputs at each output time, followed by their derivatives.

    The shape is (systems, rows, columns).
    """
    status: Any
    """The code of each system's :class:`Status`, with the shape (systems,)."""
    t_reached: Any
    """The time at which each system ended, with the shape (systems,)."""
    summaries: Any
    """The summaries, with the shape (systems, summaries). It is None unless an option such as ``reduce`` adds some."""
    error: Any
    """The estimated error of each system, with the shape (systems,). It is None without ``accuracy``."""
    counters: Any
    """The counters, with the shape (systems, 7). It is None without ``stats=True``."""


class Solver:
    """Compiles and allocates once, and then solves a batch of systems with each call.

    :param model: A :class:`Model`, a path, or text, as for :func:`solve`.
    :param inputs: The names of the parameters and initial values that differ from system to system. The array of a call
        has a column for each.
    :param options: The options of :func:`solve`, except those that describe a sweep. ``set`` gives values to other
        parameters and initial values.

    The results equal those of :func:`solve` to the bit. A call makes no spot check and gives no warning, so check the
    status. A solver can be pickled together with the contents of its tables, and is prepared anew when it is unpickled.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        inputs: Sequence[str],
        *,
        set: Mapping[str, float] | None = None,
        **options: Any,
    ) -> None:
        own = as_model(model, options)
        self.inputs: list[str] = [inputs] if isinstance(inputs, str) else list(inputs)
        """The names of the inputs, which are the columns of a call's array."""
        self._model, self._options = own, without_tables(options | {"set": set})
        fixed, self._settings = translate(own, None, **(options | self._options))
        self._core = _core.Solver(own._core, self.inputs, self._settings, fixed)
        self.columns: list[str] = self._core.columns
        """The names along the last dimension of y. An .ode model keeps its own order, whatever order ``select`` has."""
        self.summaries: list[str] = self._core.summaries
        """The names along the last dimension of the summaries."""
        self.times = np.array(self._core.times)
        """The output times. With ``records`` and no ``save_at``, it has a row for each ID, padded with NaN."""
        self.ids: list[str] = self._core.ids
        """The IDs of the records. A call's array has a row for each ID in this order, or several such sets of rows."""
        self.backend: str = self._core.backend
        """The name of the back end that was chosen."""

    def __call__(self, x: Any) -> Solution:
        """Solves a batch of systems, and returns their :class:`Solution`.

        :param x: An array with a row for each system and a column for each input. With a GPU back end, it may lie on
            the GPU.
        """
        # This is the usual case, so it is tested first and costs the least.
        if type(x) is np.ndarray and x.ndim == 2 and x.dtype == np.float64:
            return Solution(*self._core.on_host(np.ascontiguousarray(x)))
        if _dlpack.is_on_device(x):
            return Solution(*(_dlpack.like(x, array) for array in self._core.on_device(_dlpack.capsule(x))))
        return Solution(*self._core.on_host(self._rows(x)))

    def __reduce__(self) -> tuple[Callable[..., Solver], tuple[str, list[str]]]:
        return functools.partial(Solver, **self._options, **self._settings.tables()), (self._model.text, self.inputs)

    def _in_order_of_ids(self, frame: Any) -> Any:
        """Returns the rows of a DataFrame in the order of the records' IDs, if it has a column or an index named ID."""
        names = [name for name in frame.columns if str(name).lower() == "id"]
        frame = frame.set_index(names[0]) if names else frame
        if str(frame.index.name).lower() != "id":
            return frame
        rows = {str(label).removesuffix(".0"): row for row, label in enumerate(frame.index)}
        wanted = [label.removesuffix(".0") for label in self.ids]
        if len(rows) < len(frame) or not set(wanted) <= set(rows):
            raise _core.InputError("x has IDs, so it needs exactly one row for each ID of the records")
        return frame.iloc[[rows[label] for label in wanted]]

    def _rows(self, x: Any) -> Any:
        if hasattr(x, "columns"):  # The columns of a DataFrame are matched by name.
            x = self._in_order_of_ids(x) if self.ids else x
            if sorted(map(str, x.columns)) != sorted(self.inputs):
                raise _core.InputError(f"the columns of x must be the inputs ({', '.join(self.inputs)})")
            x = x[self.inputs]
        try:
            if np.iscomplexobj(x) or any(map(is_time, np.ravel(x)[: len(self.inputs)])):
                raise TypeError
            is_masked = np.ma.isMaskedArray(x) or (isinstance(x, list | tuple) and any(map(np.ma.isMaskedArray, x)))
            rows = np.ma.filled(np.ma.array(x, dtype=np.float64), np.nan) if is_masked else x
            rows = np.asarray(rows, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            raise _core.InputError("x must be an array of real numbers") from None
        if rows.ndim != 2:
            raise _core.InputError(
                f"x needs a row for each system and a column for each input ({', '.join(self.inputs)}), "
                f"but has the shape {rows.shape}; for one system, pass [x]"
            )
        return rows
