"""Traces a Python function into a model, by calling it with numbers that record what is done to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from . import _core
from ._numpy import COMPOSITES, REPLACEMENTS, SPELLINGS


class TracingError(_core.ModelError, TypeError):
    """A function did something with a traced value that cannot become a formula."""


_BRANCH = (
    "Python's if, while, and, or, min and max cannot branch on a traced value; "
    "use np.where(condition, a, b), & and |, np.minimum and np.maximum, and np.stack in place of np.array"
)


_builder: ContextVar[_core.ModelBuilder] = ContextVar("builder")


@contextmanager
def tracing_into(builder: _core.ModelBuilder) -> Iterator[None]:
    """Sets the builder to which np.interp adds its tables while a function is traced."""
    token = _builder.set(builder)
    try:
        yield
    finally:
        _builder.reset(token)


def expression_of(value: object) -> _core.Expression:
    """Returns the library's expression for a traced value or a number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Traced):
        return value.expression
    if isinstance(value, Real | np.bool_):
        return _core.Expression(float(value))
    raise TracingError(f"expected a number or a traced value, but got {type(value).__name__}")


def _call(function: str) -> Callable[..., Any]:
    return lambda *values: Traced(_core.Expression.call(function, [expression_of(value) for value in values]))


def _viewed(result: Any) -> Any:
    return result.view(TracedArray) if isinstance(result, np.ndarray) and result.dtype == object else result


def _elementwise(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays = [np.asarray(argument, dtype=object) for argument in arguments]
    return _viewed(np.frompyfunc(function, len(arrays), 1)(*arrays))


def _extreme(function: str, *, keeps_nan: bool) -> Callable[[Any, Any], Any]:
    """Returns a traced minimum or maximum that treats NaN as NumPy does.

    The model format's min and max give their second argument if either is NaN. np.minimum and np.maximum keep a NaN
    instead, and np.fmin and np.fmax skip it.
    """
    plain, choose, equal = _call(function), _call("if"), _call("==")

    def extreme(a: Any, b: Any) -> Any:
        for number, other in ((a, b), (b, a)):
            if isinstance(number, Real) and not math.isnan(number):
                return plain(number, other) if keeps_nan else plain(other, number)
        tested = a if keeps_nan else b
        return choose(equal(tested, tested), plain(a, b), a)

    return extreme


_UFUNCS = {name: _call(function) for name, function in SPELLINGS.items()} | COMPOSITES
_UFUNCS |= {"minimum": _extreme("min", keeps_nan=True), "maximum": _extreme("max", keeps_nan=True)}
_UFUNCS |= {"fmin": _extreme("min", keeps_nan=False), "fmax": _extreme("max", keeps_nan=False)}


def _operator(ufunc: str, *, reflected: bool = False) -> Callable[[Traced, Any], Any]:
    return lambda self, other: _elementwise(_UFUNCS[ufunc], *((other, self) if reflected else (self, other)))


def _method(ufunc: str) -> Callable[..., Any]:
    method = _call(SPELLINGS[ufunc])
    method.__doc__ = f"np.{ufunc} calls this for each element of an ordinary array of objects."
    return method


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """Traces np.interp. A table of numbers goes to the model as a table, and one with traced values as a formula."""
    builder = _builder.get(None)
    try:
        knots, values = np.array([xp, fp], dtype=np.float64)
    except (TypeError, ValueError):
        builder = None
    if builder is None or not (np.isfinite([knots, values]).all() and (np.diff(knots) >= 0).all()):
        return REPLACEMENTS[np.interp](x, xp, fp, left, right)
    result = _elementwise(lambda item: Traced(builder.interpolate(knots, values, expression_of(item))), x)
    result = result if left is None else where(x < knots[0], left, result)
    return result if right is None else where(x > knots[-1], right, result)


def _untraceable(name: str) -> TracingError:
    return TracingError(f"np.{name} cannot be traced; write it with the functions of the model format")


def _constant_index(key: Any) -> Any:
    if any(isinstance(part, _Dispatch) for part in (key if isinstance(key, tuple) else (key,))):
        raise TracingError("a traced value cannot pick elements; use np.where(condition, a, b), or np.interp")
    return key


def _apply(ufunc: np.ufunc, method: str, inputs: list[NDArray[np.object_]], keywords: dict[str, Any]) -> Any:
    if ufunc.__name__ == "matmul":
        return ufunc(*inputs, **keywords)
    if ufunc.__name__ not in _UFUNCS or method == "at":
        raise _untraceable(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
    function = np.frompyfunc(_UFUNCS[ufunc.__name__], ufunc.nin, 1, identity=ufunc.identity)
    return getattr(function, method)(*inputs, **keywords)


class _Dispatch:
    """A base class that intercepts NumPy's functions, and records them as expressions."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        (out,), mask = keywords.pop("out", [None]), keywords.pop("where", True)
        if np.dtype(keywords.pop("dtype", None)).kind not in "fO" and not ufunc.__name__.startswith("logical"):
            raise TracingError("traced values are real numbers, and cannot take another dtype; see np.floor")
        if mask is not True and method == "reduce":
            neutral = keywords.get("initial") if ufunc.identity is None else ufunc.identity
            inputs, mask = (where(mask, inputs[0], neutral),), True
        result = _apply(ufunc, method, [np.asarray(value, dtype=object) for value in inputs], keywords)
        if mask is not True:
            result = where(mask, result, math.nan if out is None else out)
        if out is None:
            return _viewed(result)
        out[...] = result
        return out

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, keywords: Any) -> Any:
        own = where if function is np.where else _interp if function is np.interp else REPLACEMENTS.get(function)
        try:
            return _viewed((own or function._implementation)(*arguments, **keywords))  # type: ignore[attr-defined]
        except TracingError:
            raise
        except (TypeError, AttributeError) as error:
            raise _untraceable(function.__name__) from error


class TracedArray(_Dispatch, np.ndarray[Any, np.dtype[np.object_]]):
    """An array of traced values."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(_constant_index(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(_constant_index(key), value)


class Parameters(_Dispatch, NDArrayOperatorsMixin):
    """The argument p of a traced function. It behaves like an array, but its items can also be reached by name."""

    def __init__(self, values: dict[str, Traced]) -> None:
        self._by_name = values

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        return traced_array(self)

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, keywords: Any) -> Any:
        arguments = [traced_array(self) if argument is self else argument for argument in arguments]
        return super().__array_function__(function, types, arguments, keywords)

    def __getitem__(self, key: Any) -> Any:
        return self._by_name[key] if isinstance(key, str) else traced_array(self)[key]

    def __getattr__(self, name: str) -> Traced:
        if name not in self._by_name:
            raise AttributeError(f"there is no parameter {name!r}")
        return self._by_name[name]

    def __iter__(self) -> Iterator[Traced]:
        return iter(self._by_name.values())

    def __len__(self) -> int:
        return len(self._by_name)

    def __bool__(self) -> NoReturn:
        raise TracingError(_BRANCH)


class Traced(_Dispatch):
    """Stands for the time, a state, a parameter, or a formula in them, while a function is traced."""

    def __init__(self, expression: _core.Expression) -> None:
        self.expression = expression

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", reflected=True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __and__ = __rand__ = _operator("logical_and")
    __or__ = __ror__ = _operator("logical_or")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __neg__, __abs__, __invert__ = _call("-"), _call("abs"), _call("not")
    sqrt, exp, log, sin, cos, tanh = map(_method, ("sqrt", "exp", "log", "sin", "cos", "tanh"))

    def __pos__(self) -> Traced:
        return self

    def __bool__(self) -> NoReturn:
        raise TracingError(_BRANCH)

    def __int__(self, *digits: int) -> NoReturn:
        raise TracingError("a traced value cannot become an integer; use np.floor, and np.interp for a table")

    __round__ = __int__

    def __float__(self) -> NoReturn:
        raise TracingError(
            "a traced value cannot become a float; use NumPy's functions in place of math's, "
            "and a list or np.zeros_like(y) in place of np.zeros(n)"
        )


def traced_array(values: Iterable[Traced]) -> NDArray[np.object_]:
    """Returns the values as a one-dimensional array on which NumPy's functions can be traced."""
    return np.fromiter(values, dtype=object).view(TracedArray)


def _traceable(name: str, on_numbers: Callable[..., Any], *arguments: Any) -> Any:
    """Records a function if an argument is traced, and otherwise computes it, so that SciPy can use the same code."""
    if all(np.asarray(argument).dtype != object for argument in arguments):
        return np.vectorize(on_numbers, otypes=[float])(*arguments)[()]
    return _elementwise(_call(name), *arguments)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """Works like ``np.where``, for traced values and for numbers. The solver locates where the condition changes."""
    return _traceable("if", lambda c, a, b: a if c else b, condition, then, otherwise)


def stiff(term: Any) -> Any:
    """Returns the term unchanged, and marks it as the stiff part for the split methods."""
    return _traceable("stiff", float, term)


def erf(x: Any) -> Any:
    """Returns the error function of a traced value or a number."""
    return _traceable("erf", math.erf, x)


def erfc(x: Any) -> Any:
    """Returns the complementary error function of a traced value or a number."""
    return _traceable("erfc", math.erfc, x)


def lgamma(x: Any) -> Any:
    """Returns the logarithm of the absolute value of the gamma function, of a traced value or a number."""
    return _traceable("lgamma", math.lgamma, x)
