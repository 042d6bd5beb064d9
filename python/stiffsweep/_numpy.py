"""NumPy's elementwise functions, in terms of those of the model format."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

# NumPy's name, then the model format's.
_PAIRS = """add + subtract - multiply * divide / power ^ float_power ^ negative - absolute abs fabs abs less <
    less_equal <= greater > greater_equal >= equal == not_equal != logical_and & bitwise_and & logical_or | bitwise_or |
    logical_not not invert not minimum min maximum max fmin min fmax max floor flr sign sign sqrt sqrt exp exp log log
    log10 log10 sin sin cos cos tan tan arcsin asin arccos acos arctan atan arctan2 atan2 sinh sinh cosh cosh tanh tanh
    erf erf erfc erfc gammaln lgamma""".split()  # noqa: SIM905
SPELLINGS = dict(zip(_PAIRS[::2], _PAIRS[1::2], strict=True))


def _log1p(x: Any) -> Any:
    """The second term takes back the rounding of 1 + x."""
    rounded = 1 + x
    return np.log(rounded) - (rounded - 1 - x) / rounded


def _arcsinh(x: Any) -> Any:
    def of_positive(x: Any) -> Any:
        return np.log1p(x + x * x / (1 + np.sqrt(1 + x * x)))

    return np.where(x < 0, -of_positive(-x), of_positive(x))


COMPOSITES: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "ceil": lambda x: -np.floor(-x),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / math.log(2),
    "expm1": lambda x: np.tanh(x / 2) * (np.exp(x) + 1),
    "log1p": _log1p,
    "logaddexp": lambda a, b: np.where(a < b, b + np.log1p(np.exp(a - b)), a + np.log1p(np.exp(b - a))),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "arcsinh": _arcsinh,
    "arccosh": lambda x: np.log1p(x - 1 + np.sqrt(x - 1) * np.sqrt(x + 1)),
    "arctanh": lambda x: (np.log1p(x) - np.log1p(-x)) / 2,
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "heaviside": lambda x, at_zero: at_zero * (x >= 0) + (1 - at_zero) * (x > 0),
}
