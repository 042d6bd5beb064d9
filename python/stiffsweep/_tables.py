"""Passes input series, doses, data and records to the library, from files or from tables in memory."""

from __future__ import annotations

import datetime
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core


def is_time(cell: Any) -> bool:
    """Returns whether a cell is a date or a duration. NumPy would turn one into a count of nanoseconds or of days."""
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64)


def refuse_time(what: str, cells: Iterable[Any]) -> None:
    """Raises an InputError if one of the cells is a date or a duration, since a model has no unit of time."""
    if any(map(is_time, cells)):
        raise _core.InputError(
            f'{what} holds dates or durations; give numbers in the unit of the model, as by x / pd.Timedelta("1h")'
        )


def numbers(name: str, values: ArrayLike, hint: str = "") -> NDArray[np.float64]:
    """Returns a column as an array of float64, with NaN where it is masked."""
    try:
        if hasattr(values, "isna") and values.isna().any():  # The NA of pandas cannot be converted to a number.
            values = np.ma.array(values.to_numpy(dtype=object, na_value=np.nan))  # type: ignore[union-attr]
        array: NDArray[Any] = np.ma.asarray(values)
        if array.dtype.kind in "mMO":
            refuse_time(repr(name), array.flat)
        if array.ndim <= 1 and array.dtype.kind in "biufO":
            return np.ascontiguousarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except _core.InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise _core.InputError(f"{name!r} must be a one-dimensional array of real numbers{hint}")


class Columns:
    """The columns of a DataFrame, a mapping or a structured array. As in a file, names match in any letter case."""

    def __init__(self, table: Any) -> None:
        if getattr(getattr(table, "dtype", None), "names", None):
            table = {name: table[name] for name in table.dtype.names}
        if not hasattr(table, "items"):
            raise _core.InputError(f"a table is a path, a DataFrame or a mapping, not a {type(table).__name__}")
        self._items = [(str(name).strip(), values) for name, values in table.items()]
        self.names = [name for name, _ in self._items]
        if str(getattr(getattr(table, "index", None), "name", "")).lower() == "time" and self.get("time") is None:
            self._items.append(("time", table.index))

    def items(self) -> list[tuple[str, Any]]:
        """Returns the names with their columns."""
        return self._items

    def get(self, name: str) -> Any:
        """Returns the column of this name, or None if there is none."""
        found = [values for other, values in self._items if other == name]
        found = found or [values for other, values in self._items if other.lower() == name.lower()]
        if len(found) > 1:
            raise _core.InputError(f"{name!r} appears twice")
        return found[0] if found else None

    def __getitem__(self, name: str) -> Any:
        if (values := self.get(name)) is None:
            raise _core.InputError(f"there is no column {name!r}")
        return values


@contextmanager
def _naming(argument: str) -> Iterator[None]:
    try:
        yield
    except _core.InputError as error:
        raise _core.InputError(f"{argument}: {error}") from None


def _add_series(options: _core.Options, name: str, source: Any) -> None:
    kind = ""
    if isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], str):
        source, kind = source
        if kind not in ("hold", "linear"):
            raise _core.InputError(f"input[{name!r}]: a series is 'linear' or 'hold', not {kind!r}")
    if isinstance(source, str | os.PathLike):
        options.set("input", f"{name}={os.fspath(source)}" + (kind and f":{kind}"))
        return
    with _naming(f"input[{name!r}]"):
        is_series = hasattr(source, "to_frame")
        columns = Columns({"time": source.index, name: source} if is_series else source)
        options.follow(name, numbers("time", columns["time"]), numbers(name, columns[name]), kind == "hold")


def add_inputs(options: _core.Options, inputs: Any) -> None:
    """Adds input series to the options, from a mapping of parameters to tables, or from text as for --input."""
    if isinstance(inputs, Mapping):
        for name, source in inputs.items():
            _add_series(options, str(name), source)
        return
    texts = inputs if isinstance(inputs, list | tuple) else [inputs]
    if not all(isinstance(text, str) for text in texts):
        raise _core.InputError('input= gives each parameter its table, as in {"k": table} or {"k": (table, "hold")}')
    for text in texts:
        options.set("input", text)


def add_data(options: _core.Options, table: Any) -> None:
    """Adds measurements to the options, from a path or from a table with the columns that such a file has."""
    if isinstance(table, str | os.PathLike):
        options.set("data", os.fspath(table))
        return
    with _naming("data"):
        columns = Columns(table)
        measured = [(name, numbers(name, columns[name])) for name in columns.names if name.lower() != "time"]
        options.data(numbers("time", columns["time"]), measured)


def _cells(name: str, values: Any) -> NDArray[np.object_]:
    """Returns a column as an array of Python objects, with None where it is masked."""
    if np.ma.isMaskedArray(values):
        refuse_time(repr(name), values.compressed())
        return np.array(values.ravel().tolist(), dtype=object)
    refuse_time(repr(name), np.ravel(values))
    return np.ravel(np.asarray(values, dtype=object))


def _number_or_name(cell: Any) -> tuple[float, str]:
    text = str(cell).strip()
    if cell is None or cell is np.ma.masked or text in ("<NA>", ".", ""):
        return math.nan, ""
    try:
        return float(cell), ""
    except (TypeError, ValueError):
        return math.nan, text


def _mixed_column(name: str, cells: Iterable[Any]) -> tuple[str, NDArray[np.float64], list[str]]:
    pairs = [_number_or_name(cell) for cell in cells]
    return name, np.array([number for number, _ in pairs], dtype=np.float64), [text for _, text in pairs]


def _broadcast(arrays: list[NDArray[Any]]) -> Sequence[NDArray[Any]]:
    if len({len(array) for array in arrays} - {1}) > 1:
        raise _core.InputError("the columns differ in length")
    return np.broadcast_arrays(*arrays)


def add_doses(options: _core.Options, table: Any) -> None:
    """Adds doses to the options, from a path or from a table with the columns that such a file has.

    In a table, a single value may stand for a whole column.
    """
    if isinstance(table, str | os.PathLike):
        options.set("doses", os.fspath(table))
        return
    names = ("time", "duration", "every", "rate", "state", "amount", "count")
    with _naming("doses"):
        columns = Columns(table)
        if unknown := [name for name in columns.names if name.lower() not in names]:
            raise _core.InputError(f"{unknown[0]!r} is not one of the columns {', '.join(names)}")
        given = [columns[name] if name in ("time", "amount", "state") else columns.get(name) for name in names]
        arrays = _broadcast([_cells(name, values) for name, values in zip(names, given, strict=True)])
        mixed = [_mixed_column(name, cells) for name, cells in zip(names, arrays, strict=True)]
        mixed[4][2][:] = [state.strip() if isinstance(state, str) else "" for state in arrays[4]]
        if any(mixed[-1][2]):
            raise _core.InputError("'count' must hold numbers")
        options.doses(mixed)


def _numbers_or_cells(name: str, values: Any) -> NDArray[Any]:
    """Returns a column as an array. Plain numbers stay as they are, since millions of Python objects would be slow."""
    array = np.ravel(np.asarray(values))
    if array.dtype.kind in "mM" or (array.dtype.kind == "O" and any(map(is_time, array))):
        # The column may never be used, so it is not refused here. It becomes text that shows the fault.
        return np.array([f"{cell} (a date or a duration)" for cell in array], dtype=object)
    return array if array.dtype.kind in "biuf" and not np.ma.isMaskedArray(values) else _cells(name, values)


def _column_of_records(name: str, cells: NDArray[Any]) -> tuple[str, NDArray[np.float64], list[str]]:
    """Converts one column of the records. An ID that is text, or has more digits than a float holds, stays text."""
    is_id = name.lower() == "id"
    if cells.dtype.kind in "biuf" and not (is_id and cells.dtype.kind != "f" and np.any(np.abs(cells) >= 2**53)):
        return name, np.ascontiguousarray(cells, dtype=np.float64), []
    if is_id:
        texts = map(str, cells)
        return name, np.empty(0), ["" if text in ("None", "nan", "<NA>") else text for text in texts]
    return _mixed_column(name, cells)


def add_records(options: _core.Options, table: Any) -> None:
    """Adds records to the options, from a path or from a table with the columns that such a file has.

    In a table, a single value may stand for a whole column.
    """
    if isinstance(table, str | os.PathLike):
        options.read_records(os.fspath(table))
        return
    if any(name is not None and name not in table for name in getattr(getattr(table, "index", None), "names", ())):
        table = table.reset_index()
    items = Columns(table).items()
    arrays = [_numbers_or_cells(name, values) for name, values in items]
    options.records(
        [_column_of_records(name, cells) for (name, _), cells in zip(items, _broadcast(arrays), strict=True)]
    )
