"""Checks the tables of a PEtab problem.

A name that matches nothing is refused, since the likelihood would otherwise silently lack its effect.
"""

from __future__ import annotations

import difflib
import re
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from . import _core
from ._model import ModelWarning
from ._petab_files import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, Tables
from ._petab_values import is_empty, overrides_in

_COLUMNS_OF_NUMBERS = {"estimate", "nominalValue", "lowerBound", "upperBound", "measurement", "time"}


def check_tables(tables: Tables, model_ids: Collection[str]) -> None:
    """Checks the tables against each other and against the model. Raises an InputError that names the first fault."""
    for kind in REQUIRED_COLUMNS:
        _check_columns(kind, getattr(tables, kind))
    for kind in ("parameters", "conditions", "observables"):
        ids = getattr(tables, kind).index
        if ids.hasnans:
            raise _core.InputError(f"row {ids.isna().argmax() + 1} of the {kind} has no id")
        if ids.has_duplicates:
            raise _core.InputError(f"the {kind} have two rows {ids[ids.duplicated()][0]!r}")
    if tables.measurements.empty:
        raise _core.InputError("the table of measurements has no rows")
    for name, estimate in tables.parameters["estimate"].items():
        if is_empty(estimate) or float(estimate) not in (0, 1):
            raise _core.InputError(f"the parameter {name!r} has the estimate {estimate!r}, and neither 0 nor 1")
    _check_overrides(tables)
    _check_ids(tables, model_ids)


def _nearest(name: Any, known: Iterable[str], likeness: float) -> str | None:
    by_lower_case = {other.lower(): other for other in sorted(known)}
    matches = difflib.get_close_matches(str(name).strip().lower(), by_lower_case, 1, likeness)
    return by_lower_case[matches[0]] if matches else None


def _suggestion(name: Any, known: Iterable[str]) -> str:
    return f"; did you mean {nearest!r}?" if (nearest := _nearest(name, known, 0.6)) else ""


def _check_columns(kind: str, table: pd.DataFrame) -> None:
    """Checks a table's columns. PEtab allows extra ones, so only one that is much like a missing one is refused."""
    standard = REQUIRED_COLUMNS[kind] + OPTIONAL_COLUMNS[kind]
    absent = [name for name in standard if name not in table]
    for name in table.columns:
        if name not in standard and (meant := _nearest(name, absent, 0.88)):
            raise _core.InputError(f"the {kind} have a column {name!r}; did you mean {meant!r}?")
        if name not in standard and not str(name).endswith("Name") and (meant := _nearest(name, absent, 0.7)):
            message = f"the {kind} have a column {name!r}, which is ignored; did you mean {meant!r}?"
            warnings.warn(message, ModelWarning, stacklevel=4)
        if name in standard and name in _COLUMNS_OF_NUMBERS:
            for row, cell in enumerate(table[name]):
                if not is_empty(cell) and not _is_number(cell):
                    raise _core.InputError(f"row {row + 1} of the {kind} has the {name} {cell!r}, which is no number")
    if missing := [name for name in REQUIRED_COLUMNS[kind] if name in absent]:
        raise _core.InputError(f"the {kind} have no column {missing[0]!r}")


def _is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def _names_in_formulas(observables: pd.DataFrame) -> set[str]:
    formulas = " ".join(map(str, observables[["observableFormula", "noiseFormula"]].to_numpy().flat))
    return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", formulas))


def _check_overrides(tables: Tables) -> None:
    placeholders = _names_in_formulas(tables.observables)
    for kind in ("observable", "noise"):
        cells = zip(tables.measurements["observableId"], tables.measurements.get(f"{kind}Parameters", ()), strict=False)
        for row, (observable, cell) in enumerate(cells):
            for number, override in enumerate(overrides_in(cell), 1):
                placeholder = f"{kind}Parameter{number}_{observable}"
                if observable in tables.observables.index and placeholder not in placeholders:
                    raise _core.InputError(
                        f"row {row + 1} of the measurements has {override!r} among its {kind}Parameters, "
                        f"but no formula of {observable!r} reads {placeholder}"
                    )


def _check_ids(tables: Tables, model_ids: Collection[str]) -> None:
    conditions = tables.conditions.drop(columns="conditionName", errors="ignore")
    if both := [name for name in conditions.columns if name in tables.parameters.index]:
        raise _core.InputError(f"{both[0]!r} is both a row of the parameters and a column of the conditions")
    overrides = tables.measurements.filter(["observableParameters", "noiseParameters"]).to_numpy().flat
    used = {*model_ids, *_names_in_formulas(tables.observables)}
    used |= {name for cell in (*overrides, *conditions.to_numpy().flat) for name in overrides_in(cell)}
    for what, names in (
        ("the condition table's column", conditions.columns),
        ("the parameter", tables.parameters.index),
    ):
        for name in names:
            if name not in used:
                raise _core.InputError(
                    f"{what} {name!r} is no id of the model, and no formula or table reads it{_suggestion(name, used)}"
                )
