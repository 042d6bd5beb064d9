"""Parameter sweeps of small stiff ODE systems, on GPUs and SIMD CPUs."""

from . import _core
from ._core import BackendError, Error, InputError, ModelError
from ._model import Model, ModelWarning
from ._solve import AccuracyWarning, FailedSystemsWarning, Status, events, solve
from ._trace import Traced, TracingError, erf, erfc, lgamma, stiff, where

__version__ = _core.version()

__all__ = [
    "AccuracyWarning",
    "BackendError",
    "Error",
    "FailedSystemsWarning",
    "InputError",
    "Model",
    "ModelError",
    "ModelWarning",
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
