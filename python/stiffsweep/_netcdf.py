"""Saves and reads results as netCDF.

That format allows neither nested attributes nor every name, so both are encoded.
"""

from __future__ import annotations

import json
import os
import re
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from urllib.parse import unquote

if TYPE_CHECKING:  # xarray takes a second to import, which would slow down the start of the command.
    import xarray as xr

_AS_JSON, _REPORT = "stiffsweep_json_attributes", "stiffsweep_report"


def _escaped(name: str) -> str:
    """Returns a name that netCDF accepts. A slash would start a group, and a blank would split a list of names."""
    plain = re.sub(r"[%/\x00-\x20\x7f]", lambda found: f"%{ord(found[0]):02X}", name)
    # netCDF refuses a name that starts with most kinds of punctuation.
    return plain if plain[0].isalnum() else f"_%_{plain}"


def _renamed(dataset: xr.Dataset, rename: Any) -> xr.Dataset:
    names = {str(name) for name in (*dataset.variables, *dataset.dims)}
    return dataset.rename({name: rename(name) for name in names if rename(name) != name})


def _engine() -> Literal["netcdf4"]:
    """Returns the name by which xarray knows the library netCDF4, after checking that the library is installed."""
    if not find_spec("netCDF4"):
        raise ModuleNotFoundError("netCDF files need the library netCDF4: pip install 'stiffsweep[netcdf]'")
    return "netcdf4"


def to_netcdf(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Saves a result of :func:`solve` as netCDF 4. This needs the package netCDF4.

    Nested attributes and the report are stored as JSON.
    """
    nested = {name: json.dumps(value) for name, value in result.attrs.items() if isinstance(value, dict | list)}
    saved = _renamed(result, _escaped).assign_attrs(nested | {_AS_JSON: " ".join(nested)})
    if "report" in result.encoding:
        saved.attrs[_REPORT] = json.dumps(result.encoding["report"])
    with tempfile.TemporaryDirectory(dir=Path(path).absolute().parent) as scratch:
        saved.to_netcdf(Path(scratch) / "result.nc", engine=_engine())
        os.replace(Path(scratch) / "result.nc", path)


def from_netcdf(path: str | os.PathLike[str]) -> xr.Dataset:
    """Reads a file that :func:`to_netcdf` has saved, and returns the result as it was before."""
    import numpy as np
    import xarray as xr

    result = _renamed(xr.load_dataset(path, engine=_engine()), lambda name: unquote(name.removeprefix("_%_")))
    for attributes in (result.attrs, *(variable.attrs for variable in result.variables.values())):
        attributes |= {name: x.tolist() for name, x in attributes.items() if isinstance(x, np.ndarray | np.generic)}
    for name in result.attrs.pop(_AS_JSON, "").split():
        result.attrs[name] = json.loads(result.attrs[name])
    if _REPORT in result.attrs:
        result.encoding["report"] = json.loads(result.attrs.pop(_REPORT))
    return result
