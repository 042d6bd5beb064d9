"""Translates Python's arguments into the library's model, sweep and options."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._model import Model
from ._tables import add_data, add_doses, add_inputs, add_records, numbers, refuse_time

if TYPE_CHECKING:  # pandas takes a second to import, which would slow down the start of the command.
    import pandas as pd

    Table = pd.DataFrame | NDArray[Any] | Mapping[str, ArrayLike] | str | os.PathLike[str]
    Systems = Mapping[str, ArrayLike | str] | pd.DataFrame | NDArray[Any]

_TABLES = {"input": add_inputs, "doses": add_doses, "data": add_data, "records": add_records}
_GAS_OPTIONS = ("phase", "reactor", "mixture", "fuel", "oxidizer", "ignition")


def _numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    return numbers(name, values, hint="; keep= carries a column of labels")


def _plain(value: Any) -> Any:
    """Converts an array or a Series to a list, and a NumPy number to a Python one. Masked values become None."""
    if not hasattr(value, "__array__"):
        return value
    refuse_time("an option", np.ravel(value))
    return np.ma.asarray(value).tolist()


def _as_text(value: object) -> str:
    """Returns an option's value as it would be written on the command line. Floats keep all their digits."""
    value = _plain(value)
    if isinstance(value, Mapping):
        return ",".join(_as_text(x) if name is None else f"{name}={_as_text(x)}" for name, x in value.items())
    return ",".join(map(_as_text, value)) if isinstance(value, Iterable) and not isinstance(value, str) else str(value)


def _columns(table: Any, model: Model) -> list[tuple[str, Any]]:
    if hasattr(table, "items"):
        return [(str(name), values) for name, values in table.items()]
    array = np.ma.asarray(table)
    if array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names]
    if array.ndim == 2 and array.shape[1] == len(model.parameters):
        return list(zip(model.parameters, array.T, strict=True))
    raise _core.InputError(
        f"an array of systems needs a column for each parameter ({', '.join(model.parameters)}), but has the shape "
        f'{array.shape}; to vary only some, name them, as in {{"k": values}} or in a DataFrame'
    )


def _add_table(
    sweep: _core.Sweep, table: Table, model: Model, keep: Sequence[str], decimal: str, *, keeps_id: bool
) -> None:
    if isinstance(table, str | os.PathLike):
        sweep.read_table(os.fspath(table), model._core, keep, decimal, keeps_id)
        return
    if keeps_id and str(getattr(getattr(table, "index", None), "name", "")).lower() == "id":
        table = table.reset_index()  # type: ignore[union-attr]
    columns = _columns(table, model)
    keep = [*keep, *(name for name, _ in columns if keeps_id and name.lower() == "id")]
    if missing := [name for name in keep if name not in dict(columns)]:
        raise _core.InputError(f"{missing[0]!r} is not a column of the table")
    numeric = [(name, _numbers(name, values)) for name, values in columns if name not in keep]
    sweep.table(numeric, [(name, [str(x) for x in np.asarray(values)]) for name, values in columns if name in keep])


def _add_axes(sweep: _core.Sweep, axes: Mapping[str, Any], samples: int | None, sampler: str, seed: int) -> None:
    """Adds the samples, which vary slowest as on the command line, and then the axes in their order."""
    drawn = {name: x for name, x in axes.items() if isinstance(x, str) and _core.is_distribution(x)}
    sweep.parse(list(drawn.items()), None if samples is None else _as_text(samples), sampler, _as_text(seed))
    for name, values in axes.items():
        if not isinstance(values, str):
            sweep.axis(name, _numbers(name, values))
        elif name not in drawn:
            sweep.parse([(name, values)], None, sampler, "0")


def _options(given: Mapping[str, Any], model: Model, decimal: str) -> _core.Options:
    options = _core.Options()
    options.decimal(decimal)
    for name, value in given.items():
        if name == "atol" and isinstance(_plain(value), list | tuple):
            if len(value) != len(model.states):
                raise _core.InputError(f"atol has {len(value)} values for {len(model.states)} states")
            value = dict(value.items() if hasattr(value, "items") else zip(model.states, value, strict=True))
        if name == "save_at" and value is not None and not isinstance(value, str):
            options.save_at(_numbers(name, value))
        elif name in _TABLES and value is not None:
            _TABLES[name](options, value)
        elif value is not None and (text := _as_text(value)):
            options.set(name.replace("_", "-"), text)
    return options


def without_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a copy of the options without the tables. The copy can be pickled, and later changes do not reach it."""

    def copied(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: copied(x) for name, x in value.items()}
        is_collection = isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "__array__")
        return list(value) if is_collection else copy.copy(value)

    return {name: copied(value) for name, value in options.items() if name not in _TABLES}


def as_model(model: object, given: Mapping[str, Any]) -> Model:
    """Returns the Model for an argument that is a Model, a path or text, with the reactor that the options ask for.

    A string is taken as a path, unless it looks like a model and names no file.
    """
    options = _core.Options()
    gas = [name for name in _GAS_OPTIONS if given.get(name) is not None]
    for name in gas:
        options.set(name, _as_text(given[name]))
    if isinstance(model, Model):
        return Model(model._core.driven(options)) if gas else model
    if isinstance(model, str) and ("=" in model or "\n" in model) and not os.path.exists(model):
        return Model(_core.Model.from_text(model, "<model>", options))
    if isinstance(model, str | os.PathLike):
        return Model(_core.Model.from_file(os.fspath(model), options))
    raise _core.InputError(
        f"a model is a path, text or a Model, not a {type(model).__name__}; Model.from_function traces a function"
    )


def translate(
    model: Model,
    systems: Systems | None,
    *,
    set: Mapping[str, float] | None = None,
    params: Table | None = None,
    keep: Sequence[str] = (),
    decimal: str = "",
    samples: int | None = None,
    sampler: str = "sobol",
    seed: int = 0,
    **given: Any,
) -> tuple[_core.Sweep, _core.Options]:
    """Returns the library's sweep and options for the arguments of solve()."""
    sweep = _core.Sweep()
    for name, value in ({} if set is None else set).items():
        refuse_time(repr(name), [value])
        try:
            number = math.nan if np.ma.is_masked(value) else float(value)
        except (TypeError, ValueError):
            raise _core.InputError(f"set= takes one number for {name!r}; several belong in the sweep") from None
        sweep.set(name, number)
    tables = [table for table in (params, None if isinstance(systems, Mapping) else systems) if table is not None]
    if len(tables) > 1:
        raise _core.InputError("a sweep takes one table, as sweep= or as params=")
    if tables:
        labels = [keep] if isinstance(keep, str) else keep
        _add_table(sweep, tables[0], model, labels, decimal, keeps_id=given.get("records") is not None)
    elif keep or (decimal and all(given.get(name) is None for name in _TABLES)):
        raise _core.InputError("keep= and decimal= need a table")
    _add_axes(sweep, systems if isinstance(systems, Mapping) else {}, samples, sampler, seed)
    return sweep, _options(given, model, decimal)
