"""Parameter sweeps of small stiff ODE systems, on GPUs and SIMD CPUs."""

from . import _core
from ._core import BackendError, Error, InputError, ModelError
from ._cuda import nvidia_packages
from ._model import Model, ModelWarning
from ._solve import AccuracyWarning, FailedSystemsWarning, Status, events, solve
from ._solver import Solution, Solver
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
    "Solution",
    "Solver",
    "Status",
    "Traced",
    "TracingError",
    "erf",
    "erfc",
    "events",
    "lgamma",
    "solve",
    "stiff",
    "where",
]
