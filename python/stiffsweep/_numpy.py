"""Expresses NumPy's functions in terms of the functions of the model format, so that they can be traced."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

# Each pair has NumPy's name of a function, followed by its name in the model format.
_PAIRS = """add + subtract - multiply * divide / power ^ float_power ^ negative - absolute abs fabs abs less <
    less_equal <= greater > greater_equal >= equal == not_equal != logical_and & bitwise_and & logical_or | bitwise_or |
    logical_not not invert not floor flr sqrt sqrt exp exp log log
    log10 log10 sin sin cos cos tan tan arcsin asin arccos acos arctan atan arctan2 atan2 sinh sinh cosh cosh tanh tanh
    erf erf erfc erfc gammaln lgamma""".split()  # noqa: SIM905
SPELLINGS = dict(zip(_PAIRS[::2], _PAIRS[1::2], strict=True))


def _log1p(x: Any) -> Any:
    """Returns log(1 + x) accurately. The second term corrects for the rounding error of 1 + x."""
    rounded = 1 + x
    return np.log(rounded) - (rounded - 1 - x) / rounded


def _arcsinh(x: Any) -> Any:
    def of_positive(x: Any) -> Any:
        return np.log1p(x + x * x / (1 + np.sqrt(1 + x * x)))

    return np.where(x < 0, -of_positive(-x), of_positive(x))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limit in ((a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum)):
        a = a if bound is None else limit(a, bound)
    return a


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
    "clip": _clip,
    "heaviside": lambda x, at_zero: np.where(x == x, at_zero * (x >= 0) + (1 - at_zero) * (x > 0), x),
    "sign": lambda x: np.where(x == x, (x > 0) * 1.0 - (x < 0) * 1.0, x),
}


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """Interpolates by one condition for each knot, so that the solver locates the knots and steps over no peak."""
    xp, fp = list(xp), list(fp)
    segments = pairwise(zip(xp, fp, strict=True))
    # A repeated knot is a jump. Its line divides by zero, but is never chosen.
    with np.errstate(divide="ignore", invalid="ignore"):
        lines = [f0 + np.divide(f1 - f0, x1 - x0) * (x - x0) for (x0, f0), (x1, f1) in segments]
    beyond = fp[-1] if right is None else np.where(x > xp[-1], right, fp[-1])
    return _select([x < knot for knot in xp], [fp[0] if left is None else left, *lines], beyond)


# NumPy's own code for these functions would branch on the traced values, so it is replaced.
REPLACEMENTS: dict[Callable[..., Any], Callable[..., Any]] = {np.clip: _clip, np.select: _select, np.interp: _interp}
