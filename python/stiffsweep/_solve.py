"""Solves a sweep, and returns an xarray Dataset of its results, a table of its events, or a table of its statistics."""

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

if TYPE_CHECKING:  # These take a second to import, which would slow down the start of the command.
    import pandas as pd
    import xarray as xr

    from ._inputs import Systems


class Status(IntEnum):
    """The ways in which a system can end. The ``status`` of a result holds these codes."""

    ok = 0
    """The system reached the end time."""
    stopped = 1
    """The system met a stop condition, or became steady. This is not a failure."""
    max_steps = 2
    """The system used up its attempts."""
    step_too_small = 3
    """The system needed a step below the resolution of the time."""
    newton_failed = 4
    """An implicit or algebraic equation could not be solved."""
    not_finite = 5
    """The model overflowed, or left its domain."""
    too_many_events = 6
    """Events or switches piled up."""
    doubtful = 7
    """The system reached the end and keeps its values, but they may be wrong."""


class FailedSystemsWarning(UserWarning):
    """Some systems of a sweep have failed. The status of each says why."""


class AccuracyWarning(UserWarning):
    """The spot check found an error far above the tolerance."""


class NoCompilerWarning(UserWarning):
    """This warning is never given, since no compiler is needed. It exists so that programs that filter it still run."""


class UnusedColumnsWarning(UserWarning):
    """Some columns of the records name no parameter. If one of them is a misspelt covariate, it has had no effect."""


_Result = TypeVar("_Result", _core.Results, _core.Statistics)


def _picture(given: dict[str, Any]) -> tuple[_core.Picture, bool]:
    """Removes the options for the plot from ``given``. Returns the picture, and whether it shows events."""
    path, value, state = (given.pop(name, None) for name in ("plot", "plot_value", "plot_events"))
    if path is None and (value, state) != (None, None):
        raise _core.InputError("plot_value= and plot_events= need plot=, the path of the picture")
    if value is not None and state is not None:
        raise _core.InputError("plot= draws one picture, so it takes plot_value= or plot_events=, and not both")
    shows_events = state is not None
    return _core.Picture(path_of_plot(path), state or value or "", shows_events), shows_events


def path_of_plot(path: str | os.PathLike[str] | None) -> str:
    """Returns the path of a plot as the library takes it, where an empty text stands for no picture."""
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
    """Solves a sweep, and returns its results as an xarray Dataset.

    The Dataset is laid out like a Zarr store, and its arrays are the solver's own memory, without a copy.
    ``result.encoding["report"]`` holds the report on the run.

    :param model: A :class:`Model`, a path, or the text of a model. It may be in the .ode format or in SBML, or be a
        mechanism of Cantera or KPP.
    :param sweep: The systems to solve. A mapping gives the axes of a grid, each as an array or as text such as
        ``"0.1:10:50:log"``. A table gives one system in each row. It may be a DataFrame, a structured array, or a
        two-dimensional array with a column for each parameter.
    :param options: The options of ``stiffsweep run``, written with underscores, such as ``t_end``, ``save_at``,
        ``method``, ``rtol``, ``backend``, ``keep``, ``samples`` and ``set={"k": 2}``. ``params`` takes a table of
        systems, which may also be a mapping of columns or a CSV file. ``input={"k": table}``, ``doses``, ``data`` and
        ``records`` take DataFrames, mappings of columns or CSV files. ``plot=path`` draws a picture, whose content
        ``plot_value`` or ``plot_events`` chooses. ``progress`` turns the progress bar on or off.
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
    """Solves a sweep like :func:`solve`, and returns a DataFrame of its events.

    Each firing has a row with the number of the system, the number of the event (counted from 1), the time and the
    states.
    """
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
    """Solves a sweep like :func:`solve`, but returns only statistics across its systems, which need constant memory.

    The DataFrame has a row for each saved column at each time, and a row for each summary. Its columns are name, t,
    count, mean, sd, min, max and the quantiles, such as q0.05. Systems that failed are left out. ``attrs["left_out"]``
    is their number, and ``attrs["systems"]`` is the number of all systems.
    """
    import pandas as pd

    gather = functools.partial(_core.ensemble, quantiles=numbers("quantiles", quantiles).tolist())
    statistics = _run(gather, as_model(model, options), sweep, options)
    columns = ["name", "t", "count", "mean", "sd", "min", "max", *statistics.quantile_names]
    table = pd.DataFrame([(*row, *shares) for *row, shares in statistics.rows()], columns=columns)
    report = json.loads(statistics.report.json())
    table.attrs = {"systems": report["systems"], "left_out": report["failures"], "report": report}
    return table
