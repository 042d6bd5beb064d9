"""Numbers that record what a Python function does with them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _core


class TracingError(_core.ModelError, TypeError):
    """A function did something with a traced value that cannot become a formula."""


def expression_of(value: object) -> _core.Expression:
    """The expression of a traced value or of a number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Traced):
        return value.expression
    if isinstance(value, Real | np.bool_):
        return _core.Expression(float(value))
    raise TracingError(f"expected a number or a traced value, but got {type(value).__name__}")


def _call(function: str) -> Callable[..., Any]:
    return lambda *values: Traced(_core.Expression.call(function, [expression_of(value) for value in values]))


def _elementwise(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays = [np.asarray(argument, dtype=object) for argument in arguments]
    result = np.frompyfunc(function, len(arrays), 1)(*arrays)
    return result.view(TracedArray) if isinstance(result, np.ndarray) else result


def _operator(function: str, *, reflected: bool = False) -> Callable[[Traced, Any], Any]:
    return lambda self, other: _elementwise(_call(function), *((other, self) if reflected else (self, other)))


# NumPy's name, then the model format's.
_SPELLINGS = """add + subtract - multiply * divide / power ^ float_power ^ negative - absolute abs fabs abs less <
    less_equal <= greater > greater_equal >= equal == not_equal != logical_and & bitwise_and & logical_or | bitwise_or |
    logical_not not invert not minimum min maximum max fmin min fmax max floor flr sign sign sqrt sqrt exp exp log log
    log10 log10 sin sin cos cos tan tan arcsin asin arccos acos arctan atan arctan2 atan2 sinh sinh cosh cosh tanh tanh
    erf erf erfc erfc gammaln lgamma""".split()  # noqa: SIM905

_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: _call(function) for name, function in zip(_SPELLINGS[::2], _SPELLINGS[1::2], strict=True)},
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
    "expm1": lambda x: 2 * np.exp(x / 2) * np.sinh(x / 2),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "heaviside": lambda x, at_zero: at_zero * _call("<=")(0, x) + (1 - at_zero) * _call("<")(0, x),
}


class _Dispatch:
    """Sends NumPy's functions to the expression graph."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        out = keywords.pop("out", None)
        plain = [np.asarray(value, dtype=object) for value in inputs]
        if ufunc.__name__ == "matmul":
            result = ufunc(*plain)
        elif ufunc.__name__ not in _UFUNCS:
            raise TracingError(f"np.{ufunc.__name__} cannot be traced; write it with the functions of the model format")
        else:
            function = np.frompyfunc(_UFUNCS[ufunc.__name__], ufunc.nin, 1)
            reduction = {"axis": keywords.get("axis") or 0} if method != "__call__" and method != "outer" else {}
            if method == "reduce" and keywords.get("axis", 0) is None:
                plain = [plain[0].ravel()]
            result = getattr(function, method)(*plain, **reduction)
        if out is None:
            return result.view(TracedArray) if isinstance(result, np.ndarray) else result
        out[0][...] = result
        return out[0]

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, keywords: Any) -> Any:
        if function is np.where:
            return where(*arguments)
        if function is np.clip:
            x, low, high = arguments
            return np.minimum(np.maximum(x, -math.inf if low is None else low), math.inf if high is None else high)
        result = function._implementation(*arguments, **keywords)  # type: ignore[attr-defined]
        return result.view(TracedArray) if isinstance(result, np.ndarray) and result.dtype == object else result


class TracedArray(_Dispatch, np.ndarray[Any, np.dtype[np.object_]]):
    """An array of traced values."""


class Traced(_Dispatch):
    """Stands for the time, a state, a parameter, or a formula in them, while a function is traced."""

    def __init__(self, expression: _core.Expression) -> None:
        self.expression = expression

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __and__ = __rand__ = _operator("&")
    __or__ = __ror__ = _operator("|")
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __eq__, __ne__ = _operator("=="), _operator("!=")
    __neg__, __abs__, __invert__ = _call("-"), _call("abs"), _call("not")
    # NumPy looks these up on the elements of an ordinary array of objects.
    sqrt, exp, log, sin, cos, tanh = (_UFUNCS[name] for name in ("sqrt", "exp", "log", "sin", "cos", "tanh"))

    def __pos__(self) -> Traced:
        return self

    def __mod__(self, other: Any) -> Any:
        return np.remainder(self, other)  # type: ignore[call-overload]

    def __floordiv__(self, other: Any) -> Any:
        return np.floor_divide(self, other)  # type: ignore[call-overload]

    def __bool__(self) -> NoReturn:
        raise TracingError(
            "Python's if, while, and, or, min and max cannot branch on a traced value; "
            "use np.where(condition, a, b), & and |, np.minimum and np.maximum, and np.stack in place of np.array"
        )

    def __float__(self) -> NoReturn:
        raise TracingError(
            "a traced value cannot become a float; use NumPy's functions in place of math's, "
            "and a list or np.zeros_like(y) in place of np.zeros(n)"
        )


def traced_array(values: Iterable[Traced]) -> NDArray[np.object_]:
    """A one-dimensional array that NumPy's functions can trace."""
    return np.fromiter(values, dtype=object).view(TracedArray)


def _traceable(name: str, on_numbers: Callable[..., Any], *arguments: Any) -> Any:
    """Keeps a function usable with SciPy too, by computing where nothing is traced."""
    if all(np.asarray(argument).dtype != object for argument in arguments):
        return np.vectorize(on_numbers, otypes=[float])(*arguments)[()]
    return _elementwise(_call(name), *arguments)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """Like np.where. The solver locates where the condition changes."""
    return _traceable("if", lambda c, a, b: a if c else b, condition, then, otherwise)


def stiff(term: Any) -> Any:
    """Marks a term for the split methods."""
    return _traceable("stiff", float, term)


def erf(x: Any) -> Any:
    """The error function."""
    return _traceable("erf", math.erf, x)


def erfc(x: Any) -> Any:
    """The complementary error function."""
    return _traceable("erfc", math.erfc, x)


def lgamma(x: Any) -> Any:
    """The logarithm of the gamma function's magnitude."""
    return _traceable("lgamma", math.lgamma, x)
