"""Solves a sweep into an xarray Dataset, a table of its events, or one of its statistics."""

from __future__ import annotations

import functools
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _core
from ._inputs import as_model, translate
from ._model import Model
from ._tables import numbers

if TYPE_CHECKING:  # these take a second to import, which the command should not pay
    import pandas as pd
    import xarray as xr

    from ._inputs import Systems


class Status(IntEnum):
    """The codes in a Dataset's `status`."""

    ok = 0
    """Reached the end."""
    stopped = 1
    """Met a stop condition, or is steady. That is no failure."""
    max_steps = 2
    """Used up its attempts."""
    step_too_small = 3
    """Needed a step below the resolution of the time."""
    newton_failed = 4
    """An implicit or algebraic equation could not be solved."""
    not_finite = 5
    """The model overflowed, or left its domain."""
    too_many_events = 6
    """Events or switches piled up."""
    doubtful = 7
    """Reached the end, but its values may be wrong."""


class FailedSystemsWarning(UserWarning):
    """Some systems of a sweep failed. Their status says how."""


class AccuracyWarning(UserWarning):
    """The spot check found an error far above the tolerance."""


class NoCompilerWarning(UserWarning):
    """This is never given, since no compiler is needed. It remains for the programs that filter it."""


class UnusedColumnsWarning(UserWarning):
    """Some columns of the records name no parameter. If one is a misspelt covariate, the results are without it."""


_Result = TypeVar("_Result", _core.Results, _core.Statistics)


def _picture(given: dict[str, Any]) -> tuple[_core.Picture, bool]:
    """Takes the options of the plot out of the others. Also returns whether it shows events."""
    path, value, state = (given.pop(name, None) for name in ("plot", "plot_value", "plot_events"))
    if path is None and (value, state) != (None, None):
        raise _core.InputError("plot_value= and plot_events= need plot=, the path of the picture")
    if value is not None and state is not None:
        raise _core.InputError("plot= draws one picture, so it takes plot_value= or plot_events=, and not both")
    shows_events = state is not None
    return _core.Picture(path_of_plot(path), state or value or "", shows_events), shows_events


def path_of_plot(path: str | os.PathLike[str] | None) -> str:
    """Returns it as the library takes it, which is empty for no picture."""
    if path is not None and not (isinstance(path, str | os.PathLike) and os.fspath(path)):
        raise _core.InputError(f"plot= takes the path of a .png or .svg file, not {path!r}")
    return "" if path is None else os.fspath(path)


def _run(
    run: Callable[..., _Result],
    model: Model,
    systems: Systems | None,
    given: dict[str, Any],
    *,
    record_events: bool = False,
) -> _Result:
    progress = given.pop("progress", None)
    picture, shows_events = _picture(given)
    sweep, options = translate(model, systems, **given)
    options.record_events = record_events or shows_events

    shown = ""

    def show(line: str) -> None:
        nonlocal shown
        print("\r" + line.ljust(len(shown)), end="" if line else "\r", file=sys.stderr, flush=True)
        shown = line

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    try:
        results = run(model._core, sweep, options, show if progress else None, picture)
    finally:
        if shown:
            show("")
    report = json.loads(results.report.json())
    if results.report.failures > 0:
        warnings.warn(
            f"{results.report.failures} systems failed\n{results.report.text()}", FailedSystemsWarning, stacklevel=3
        )
    if unused := report["unused_columns"]:
        warnings.warn(
            f"no parameter has the name of these columns of the records: {unused}", UnusedColumnsWarning, stacklevel=3
        )
    check = report["spot_check"]
    if check and check["poor"]:
        warnings.warn(
            f"system {check['worst_system']} has an error of {check['worst_error']:.2g}, far above the tolerance; "
            "accuracy=E bounds the error of each result",
            AccuracyWarning,
            stacklevel=3,
        )
    return results


def solve(
    model: Model | str | os.PathLike[str],
    sweep: Systems | None = None,
    **options: Any,
) -> xr.Dataset:
    """Solves a sweep, and returns it laid out like a Zarr store, without copying.

    :param model: a Model, a path, or text; in the .ode format, in SBML, or a mechanism of Cantera or KPP.
    :param sweep: the axes of a grid, each an array or text such as "0.1:10:50:log"; or a system in each row of a
        DataFrame, a structured array, or a two-dimensional array with a column for each parameter.
    :param options: those of ``stiffsweep run``, with underscores: t_end, save_at, method, rtol, backend, set={"k": 2},
        params (such a table, a mapping of columns or a CSV file), keep, samples and so on; and progress, True or False.
        input={"k": table}, doses=table, data=table and records=table take DataFrames, mappings of columns, or CSV
        files. plot=path draws a picture, with plot_value or plot_events.
    """
    import xarray as xr

    results = _run(_core.solve, as_model(model, options), sweep, options)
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
    sweep: Systems | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solves a sweep like solve(), and returns its events: the system, the event's number from 1, t and the states."""
    import pandas as pd

    results = _run(_core.solve, as_model(model, options), sweep, options, record_events=True)
    rows = [(event.system, event.event + 1, event.t, *event.states) for event in results.events]
    return pd.DataFrame(rows, columns=["system", "event", "t", *results.states])


def ensemble(
    model: Model | str | os.PathLike[str],
    sweep: Systems | None = None,
    *,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    **options: Any,
) -> pd.DataFrame:
    """Solves a sweep like solve(), and keeps only statistics across its systems, in a constant amount of memory.

    There is a row for each saved column and time, and for each summary, with name, t, count, mean, sd, min, max and the
    quantiles, such as q0.05. Systems that failed are left out. attrs["left_out"] counts them, among attrs["systems"].
    """
    import pandas as pd

    gather = functools.partial(_core.ensemble, quantiles=numbers("quantiles", quantiles).tolist())
    statistics = _run(gather, as_model(model, options), sweep, options)
    columns = ["name", "t", "count", "mean", "sd", "min", "max", *statistics.quantile_names]
    table = pd.DataFrame([(*row, *shares) for *row, shares in statistics.rows()], columns=columns)
    report = json.loads(statistics.report.json())
    table.attrs = {"systems": report["systems"], "left_out": report["failures"], "report": report}
    return table
