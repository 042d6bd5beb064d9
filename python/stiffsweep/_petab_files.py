"""Reads the files of a PEtab problem, in whatever encoding and with whatever separators they were saved."""

from __future__ import annotations

import contextlib
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import petab.v1
import yaml

from . import _core
from ._petab_values import is_empty

REQUIRED_COLUMNS = {
    "parameters": ["estimate"],
    "observables": ["observableFormula", "noiseFormula"],
    "measurements": ["observableId", "simulationConditionId", "measurement", "time"],
}
OPTIONAL_COLUMNS = {
    "parameters": ["parameterScale", "nominalValue", "lowerBound", "upperBound"],
    "observables": ["observableTransformation", "noiseDistribution"],
    "measurements": ["preequilibrationConditionId", "observableParameters", "noiseParameters"],
}
_NUMBER_WITH_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_NUMBER_WITH_POINT = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass
class Tables:
    """The model and the tables of a problem. It can be pickled. Each table except the last is indexed by its ids."""

    sbml: str
    parameters: pd.DataFrame
    conditions: pd.DataFrame
    observables: pd.DataFrame
    measurements: pd.DataFrame


def read_problem(source: Any) -> Tables:
    """Reads a problem from the path of its YAML file, or from a Problem of the petab library."""
    if isinstance(source, petab.v1.Problem):
        return _tables_of(source)
    if not isinstance(source, str | os.PathLike):
        kind = f"{type(source).__module__}.{type(source).__name__}"
        raise _core.InputError(f"a problem is a path or a petab.v1.Problem, not a {kind}; PEtab 2 is not supported")
    if not os.path.isfile(source):
        raise _core.InputError(f"there is no file {os.fspath(source)!r}")
    files = _list_files(Path(source))
    if len(files["sbml_files"]) > 1:
        raise _core.InputError(f"{os.fspath(source)} names several models, which is not supported")
    return Tables(
        _core.Model.from_file(files["sbml_files"][0], _core.Options()).text,
        _read_tables(files["parameter_file"], "parameters", "parameterId").drop_duplicates().set_index("parameterId"),
        _read_tables(files["condition_files"], "conditions", "conditionId").set_index("conditionId"),
        _read_tables(files["observable_files"], "observables", "observableId").set_index("observableId"),
        _read_tables(files["measurement_files"], "measurements", "observableId"),
    )


def _tables_of(problem: Any) -> Tables:
    if not hasattr(problem.model, "sbml_model"):
        raise _core.InputError("the model of a PEtab problem must be SBML")
    kinds = ("parameter", "condition", "observable", "measurement")
    if missing := [kind for kind in kinds if getattr(problem, f"{kind}_df") is None]:
        raise _core.InputError(f"the problem has no {missing[0]} table")
    return Tables(problem.model.to_sbml_str(), *(getattr(problem, f"{kind}_df").copy() for kind in kinds))


def _list_files(path: Path) -> dict[str, list[str]]:
    """Returns the paths that the YAML file lists under each key."""

    def refuse(reason: object) -> _core.InputError:
        return _core.InputError(f"{path} is no problem of PEtab 1: {reason}")

    try:
        content = yaml.safe_load(_core.read_text(str(path)))
    except yaml.YAMLError as error:
        raise refuse(error) from None
    if not isinstance(content, dict) or "format_version" not in content:
        raise refuse("it has no format_version")
    if str(content["format_version"]).partition(".")[0] != "1":
        raise refuse(f"it is in PEtab {content['format_version']}, which is not supported")
    problems = content.get("problems")
    if not isinstance(problems, list) or len(problems) != 1 or not isinstance(problems[0], dict):
        raise refuse("'problems' must list exactly one")
    files = {}
    for key in ("parameter_file", "sbml_files", "condition_files", "observable_files", "measurement_files"):
        if not (names := (content | problems[0]).get(key)):
            raise refuse(f"it has no {key!r}")
        files[key] = [str(path.parent / str(name)) for name in (names if isinstance(names, list) else [names])]
    return files


def _read_tables(paths: list[str], kind: str, key: str) -> pd.DataFrame:
    return pd.concat([_read_table(path, kind, key) for path in paths], ignore_index=True)


def _read_table(path: str, kind: str, key: str) -> pd.DataFrame:
    standard = [key, f"{kind[:-1]}Name", *REQUIRED_COLUMNS.get(kind, []), *OPTIONAL_COLUMNS.get(kind, [])]
    names, rows = _core.read_cells(path, standard)
    # The name of a standard column may be in any letter case, but an id must be spelt exactly.
    spellings = {name.lower(): name for name in standard}
    names = [spellings.get(name.lower(), name) for name in names]
    if key not in names:
        raise _core.InputError(f"{path} has no column {key!r}; its header is {', '.join(names)}")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise _core.InputError(f"{path}: the column {twice[0]!r} appears twice")
    # pandas and R write the row numbers as a first column without a name, so that one is allowed.
    if unnamed := [row[i] for i, name in enumerate(names) if i > 0 and not name for row in rows if row[i]]:
        raise _core.InputError(f"{path}: {unnamed[0]!r} stands in a column without a name")
    cells = pd.DataFrame(rows, columns=names, dtype=object)[[name for name in names if name]]
    numeric = [name for name in cells.columns if not name.endswith(("Name", "Id"))]
    if _has_decimal_commas(path, [part.strip() for name in numeric for x in cells[name] for part in x.split(";")]):
        for name in numeric:
            cells[name] = [";".join(map(_with_point, cell.split(";"))) for cell in cells[name]]
    return pd.DataFrame({name: _typed(list(cells[name]), may_be_numbers=name in numeric) for name in cells.columns})


def _typed(cells: list[str], *, may_be_numbers: bool) -> pd.Series[Any]:
    """Returns a column as numbers if all its cells are numbers, and otherwise as text. An empty cell becomes NaN."""
    filled = ["nan" if is_empty(cell) or (may_be_numbers and cell in ("NA", "N/A", "#N/A")) else cell for cell in cells]
    if may_be_numbers:
        with contextlib.suppress(ValueError):
            return pd.Series([float({"true": "1", "false": "0"}.get(cell.lower(), cell)) for cell in filled])
    return pd.Series([math.nan if cell == "nan" else cell for cell in filled])


def _with_point(text: str) -> str:
    return text.replace(",", ".") if _NUMBER_WITH_COMMA.fullmatch(text.strip()) else text


def _has_decimal_commas(path: str, texts: list[str]) -> bool:
    with_comma = list(filter(_NUMBER_WITH_COMMA.fullmatch, texts))
    if with_comma and all(map(_MAYBE_THOUSANDS.fullmatch, with_comma)):
        raise _core.InputError(f"{path}: the comma in {with_comma[0]!r} could mark decimals or thousands; use a point")
    if with_comma and (with_point := next(filter(_NUMBER_WITH_POINT.fullmatch, texts), None)):
        raise _core.InputError(f"{path}: {with_comma[0]!r} and {with_point!r} have different decimal marks")
    return bool(with_comma)
