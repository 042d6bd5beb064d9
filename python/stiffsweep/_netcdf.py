"""Results as netCDF, which holds neither nested attributes nor every name."""

from __future__ import annotations

import json
import os
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

if TYPE_CHECKING:  # it takes a second to import, which the command should not pay
    import xarray as xr

_AS_JSON, _REPORT = "stiffsweep_json_attributes", "stiffsweep_report"


def _escaped(name: str) -> str:
    """A slash would make a group, and a blank would split the list of coordinates."""
    plain = re.sub(r"[%/\x00-\x20\x7f]", lambda found: f"%{ord(found[0]):02X}", name)
    # netCDF refuses most signs at the start.
    return plain if plain[0].isalnum() else f"_%_{plain}"


def _renamed(dataset: xr.Dataset, rename: Any) -> xr.Dataset:
    names = {str(name) for name in (*dataset.variables, *dataset.dims)}
    return dataset.rename({name: rename(name) for name in names if rename(name) != name})


def to_netcdf(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Saves a result of solve() as netCDF 4, with nested attributes and the report as JSON. It needs netCDF4."""
    nested = {name: json.dumps(value) for name, value in result.attrs.items() if isinstance(value, dict | list)}
    saved = _renamed(result, _escaped).assign_attrs(nested | {_AS_JSON: " ".join(nested)})
    if "report" in result.encoding:
        saved.attrs[_REPORT] = json.dumps(result.encoding["report"])
    with tempfile.TemporaryDirectory(dir=Path(path).absolute().parent) as scratch:
        saved.to_netcdf(Path(scratch) / "result.nc", engine="netcdf4")
        os.replace(Path(scratch) / "result.nc", path)


def from_netcdf(path: str | os.PathLike[str]) -> xr.Dataset:
    """Reads back what to_netcdf() saved, as it was."""
    import numpy as np
    import xarray as xr

    result = _renamed(xr.load_dataset(path, engine="netcdf4"), lambda name: unquote(name.removeprefix("_%_")))
    for attributes in (result.attrs, *(variable.attrs for variable in result.variables.values())):
        attributes |= {name: x.tolist() for name, x in attributes.items() if isinstance(x, np.ndarray | np.generic)}
    for name in result.attrs.pop(_AS_JSON, "").split():
        result.attrs[name] = json.loads(result.attrs[name])
    if _REPORT in result.attrs:
        result.encoding["report"] = json.loads(result.attrs.pop(_REPORT))
    return result
