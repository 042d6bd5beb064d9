"""Makes models from files, from text and from Python functions."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._trace import Parameters, Traced, TracingError, expression_of, traced_array, tracing_into

Values = Mapping[str, float] | Sequence[float] | NDArray[np.floating[Any]] | float


class ModelWarning(UserWarning):
    """A model was read in a way that its author may not expect."""


def _named(values: Values, prefix: str) -> dict[str, float]:
    if hasattr(values, "items"):
        return {str(name): float(value) for name, value in values.items()}
    return {f"{prefix}{i}": float(value) for i, value in enumerate(np.ravel(values))}


def _bind_by_name(extras: list[inspect.Parameter], parameters: dict[str, Traced]) -> tuple[list[Any], dict[str, Any]]:
    named = {x.name: x for x in extras if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)}
    takes_any = any(x.kind == x.VAR_KEYWORD for x in extras)
    unknown = [] if takes_any else [name for name in parameters if name not in named]
    missing = [name for name, x in named.items() if name not in parameters and x.default is x.empty]
    if unknown or missing:
        problems = [f"it has no argument {name!r}" for name in unknown] + [f"p lacks {name!r}" for name in missing]
        raise TracingError(
            f"the names in p match only some of the function's arguments: {', and '.join(problems)}; "
            "make them agree, or give p as a sequence to bind by position"
        )
    positional = {name: parameters.get(name, x.default) for name, x in named.items() if x.kind == x.POSITIONAL_ONLY}
    return list(positional.values()), {name: value for name, value in parameters.items() if name not in positional}


def _extra_arguments(
    function: Callable[..., Any], parameters: dict[str, Traced], *, named: bool
) -> tuple[list[Any], dict[str, Any]]:
    """Returns the positional and the keyword arguments that a traced function gets after t and y.

    A function of three arguments gets all parameters together as p. Any other function gets each parameter on its own.
    They are passed by name if the user has ``named`` the parameters and one of those names is that of an argument.
    Otherwise they are passed by position, as SciPy passes its ``args``.
    """
    arguments = list(inspect.signature(function).parameters.values())
    positional = [x for x in arguments if x.kind < x.VAR_POSITIONAL]
    extras = [x for x in arguments if x not in positional[:2]]
    matches = [x for x in extras if named and x.name in parameters and x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    takes_p = len(positional) == 3 and (bool(parameters) or positional[2].default is positional[2].empty)
    if takes_p and not any(x.kind == x.KEYWORD_ONLY for x in matches):
        return [Parameters(parameters)], {}
    return _bind_by_name(extras, parameters) if matches else (list(parameters.values()), {})


class Model:
    """A system of differential equations, with default values for its parameters and initial values.

    Make one with :meth:`from_file`, :meth:`from_text` or :meth:`from_function`.
    """

    def __init__(self, core: _core.Model) -> None:
        self._core = core
        for message in core.warnings:
            warnings.warn(message, ModelWarning, stacklevel=3)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Model:
        """Reads a model from a file in the .ode format or in SBML, or from a mechanism of Cantera or KPP."""
        return cls(_core.Model.from_file(os.fspath(path), _core.Options()))

    @classmethod
    def from_text(cls, text: str) -> Model:
        """Reads a model from text in any format that :meth:`from_file` takes."""
        return cls(_core.Model.from_text(text, "<model>", _core.Options()))

    @classmethod
    def from_function(
        cls, function: Callable[..., Any], y0: Values, p: Values = (), t_span: tuple[float, float] = (0, 20)
    ) -> Model:
        """Makes a model from a Python function, by calling it once with values that record what is done to them.

        :param function: A function ``f(t, y, p)`` that returns the derivatives. The two forms that SciPy takes work
            too, which are ``f(t, y)`` and ``f(t, y, a, b, ...)``. The arguments a and b are bound by name if p has
            those names, and otherwise by position.
        :param y0: The initial values, as a mapping from names or as a sequence. The items of a sequence are named y0,
            y1 and so on.
        :param p: The default values of the parameters, in the same forms. The items of a sequence are named p0, p1 and
            so on.
        :param t_span: The default start and end times.
        """
        builder = _core.ModelBuilder()
        parameters = {name: Traced(builder.parameter(name, value)) for name, value in _named(p, "p").items()}
        states = [Traced(builder.state(name, _core.Expression(value))) for name, value in _named(y0, "y").items()]
        by_position, by_name = _extra_arguments(function, parameters, named=hasattr(p, "items"))
        try:
            with tracing_into(builder):
                result = function(Traced(builder.time()), traced_array(states), *by_position, **by_name)
        except ValueError as error:
            # If a traced value is assigned to an array of floats, NumPy wraps our TracingError in a ValueError.
            if isinstance(error.__cause__, TracingError):
                raise error.__cause__ from error
            raise
        rates = np.ravel(np.asarray(result, dtype=object))
        if len(rates) != len(states):
            raise TracingError(f"the function returned {len(rates)} derivatives for {len(states)} states")
        for state, rate in zip(states, rates, strict=True):
            builder.derivative(state.expression, expression_of(rate))
        builder.interval(*t_span)
        return cls(builder.build())

    @property
    def states(self) -> dict[str, float]:
        """The names of the states, with their initial values."""
        return dict(zip(self._core.states, self._core.initial_values, strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        """The names of the parameters, with their default values."""
        return dict(zip(self._core.parameters, self._core.parameter_values, strict=True))

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs, such as the ``aux`` lines of an .ode file."""
        return self._core.outputs

    @property
    def text(self) -> str:
        """The text of the model, in the format in which it was read. A traced model is written in the .ode format."""
        return self._core.text

    def __reduce__(self) -> tuple[Callable[[str], Model], tuple[str]]:
        return Model.from_text, (self.text,)

    def __repr__(self) -> str:
        return f"Model(states={self.states}, parameters={self.parameters})"
