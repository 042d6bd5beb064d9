"""Solves a sweep into an xarray Dataset."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._model import Model

if TYPE_CHECKING:  # these take a second to import, which the command should not pay
    import pandas as pd
    import xarray as xr

    Table = pd.DataFrame | Mapping[str, ArrayLike] | str | os.PathLike[str]


class Status(IntEnum):
    """The codes in a Dataset's `status`."""

    ok = 0
    stopped = 1
    max_steps = 2
    step_too_small = 3
    newton_failed = 4
    not_finite = 5
    too_many_events = 6


class FailedSystemsWarning(UserWarning):
    """Some systems of a sweep failed. Their status says how."""


def _numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
        if array.ndim <= 1 and array.dtype.kind in "biufO":
            return np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise _core.InputError(
        f"{name!r} must be a one-dimensional array of real numbers; keep= carries a column of labels"
    )


def _add_table(sweep: _core.Sweep, table: Table, model: Model, keep: Sequence[str], decimal: str) -> None:
    if isinstance(table, str | os.PathLike):
        sweep.read_table(os.fspath(table), model._core, keep, decimal)
        return
    columns = [(str(name), values) for name, values in table.items()]
    if missing := [name for name in keep if name not in dict(columns)]:
        raise _core.InputError(f"{missing[0]!r} is not a column of the table")
    numbers = [(name, _numbers(name, values)) for name, values in columns if name not in keep]
    sweep.table(numbers, [(name, [str(x) for x in np.asarray(values)]) for name, values in columns if name in keep])


def _as_text(value: object) -> str:
    """An option's value as on the command line. Floats keep all their digits."""
    if isinstance(value, Mapping):
        return ",".join(_as_text(x) if name is None else f"{name}={_as_text(x)}" for name, x in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(_as_text, value))
    return repr(float(value)) if isinstance(value, np.floating) else str(value)


def _options(given: Mapping[str, Any]) -> _core.Options:
    options = _core.Options()
    for name, value in given.items():
        if name == "save_at" and value is not None and not isinstance(value, str):
            options.save_at(_numbers(name, value))
        elif value is not None and (text := _as_text(value)):
            options.set(name.replace("_", "-"), text)
    return options


def _run(
    model: Model | str | os.PathLike[str],
    sweep: Mapping[str, ArrayLike | str] | pd.DataFrame | None,
    *,
    record_events: bool,
    set: Mapping[str, float] | None = None,
    params: Table | None = None,
    keep: Sequence[str] = (),
    decimal: str = "",
    samples: int | None = None,
    sampler: str = "sobol",
    seed: int = 0,
    progress: bool | None = None,
    **given: Any,
) -> _core.Results:
    if not isinstance(model, Model):
        model = (
            Model.from_text(model)
            if isinstance(model, str) and "=" in model and not os.path.exists(model)
            else Model.from_file(model)
        )
    systems = _core.Sweep()
    for name, value in (set or {}).items():
        systems.set(name, float(value))
    axes = sweep if isinstance(sweep, Mapping) else {}
    for table in (params, None if isinstance(sweep, Mapping) else sweep):
        if table is not None:
            _add_table(systems, table, model, [keep] if isinstance(keep, str) else keep, decimal)
    # Samples vary slowest, as on the command line; the axes keep their order.
    drawn = [(name, x) for name, x in axes.items() if isinstance(x, str) and _core.is_distribution(x)]
    systems.parse(drawn, None if samples is None else int(samples), sampler, seed)
    for name, values in axes.items():
        if not isinstance(values, str):
            systems.axis(name, _numbers(name, values))
        elif (name, values) not in drawn:
            systems.parse([(name, values)], None, sampler, seed)
    options = _options(given)
    options.record_events = record_events

    shown = ""

    def show(line: str) -> None:
        nonlocal shown
        print("\r" + line.ljust(len(shown)), end="" if line else "\r", file=sys.stderr, flush=True)
        shown = line

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    try:
        results = _core.solve(model._core, systems, options, show if progress else None)
    finally:
        if shown:
            show("")
    if results.report.failures > 0:
        warnings.warn(
            f"{results.report.failures} systems failed\n{results.report.text()}", FailedSystemsWarning, stacklevel=3
        )
    return results


def solve(
    model: Model | str | os.PathLike[str],
    sweep: Mapping[str, ArrayLike | str] | pd.DataFrame | None = None,
    **options: Any,
) -> xr.Dataset:
    """Solves a sweep, and returns it laid out like a Zarr store, without copying.

    model: a Model, a path, or text in the .ode format.
    sweep: the axes of a grid, each an array or text such as "0.1:10:50:log"; or a DataFrame with a system in each row.
    options: those of `stiffsweep run`, with underscores: t_end, save_at, method, rtol, backend, set={"k": 2},
        params (a DataFrame, a mapping of columns or a CSV file), keep, samples and so on; and progress, True or False.
    """
    import xarray as xr

    results = _run(model, sweep, record_events=False, **options)
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for name, dimensions, shape, values, is_coordinate in results.arrays():
        array = np.array(values, dtype=object).reshape(shape) if isinstance(values, list) else values
        (coordinates if is_coordinate else variables)[name] = (dimensions, array)
    dataset = xr.Dataset(variables, coordinates, json.loads(results.attributes()))
    dataset["status"].attrs = json.loads(_core.status_attributes())
    dataset.encoding["report"] = json.loads(results.report.json())
    return dataset


def events(
    model: Model | str | os.PathLike[str],
    sweep: Mapping[str, ArrayLike | str] | pd.DataFrame | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solves a sweep like solve(), and returns its events: the system, the event's number from 1, t and the states."""
    import pandas as pd

    results = _run(model, sweep, record_events=True, **options)
    rows = [(event.system, event.event + 1, event.t, *event.states) for event in results.events]
    return pd.DataFrame(rows, columns=["system", "event", "t", *results.states])
