"""Solves parameter sweeps of small stiff ODE systems, on GPUs and SIMD CPUs."""

from importlib import import_module
from types import ModuleType

from . import _core
from ._core import BackendError, Error, InputError, ModelError
from ._cuda import nvidia_packages
from ._model import Model, ModelWarning
from ._netcdf import from_netcdf, to_netcdf
from ._solve import (
    AccuracyWarning,
    FailedSystemsWarning,
    NoCompilerWarning,
    Status,
    UnusedColumnsWarning,
    ensemble,
    events,
    solve,
)
from ._solver import Solution, Solver
from ._stepper import Stepper
from ._tools import compare, stability, stiffness
from ._trace import Traced, TracingError, erf, erfc, lgamma, stiff, where

__version__ = _core.version()
_core.add_nvidia_packages(nvidia_packages())

__all__ = [
    "AccuracyWarning",
    "BackendError",
    "Error",
    "FailedSystemsWarning",
    "InputError",
    "Model",
    "ModelError",
    "ModelWarning",
    "NoCompilerWarning",
    "Solution",
    "Solver",
    "Status",
    "Stepper",
    "Traced",
    "TracingError",
    "UnusedColumnsWarning",
    "compare",
    "ensemble",
    "erf",
    "erfc",
    "events",
    "from_netcdf",
    "lgamma",
    "solve",
    "stability",
    "stiff",
    "stiffness",
    "to_netcdf",
    "where",
]


def __getattr__(name: str) -> ModuleType:
    """Imports stiffsweep.petab when it is first used, and not before, since it needs an optional library."""
    if name != "petab":
        raise AttributeError(f"module 'stiffsweep' has no attribute {name!r}")
    return import_module(".petab", __name__)
