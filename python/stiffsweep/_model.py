"""Models from files, from text and from Python functions."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._trace import Parameters, Traced, TracingError, expression_of, traced_array

Values = Mapping[str, float] | Sequence[float] | NDArray[np.floating[Any]] | float


class ModelWarning(UserWarning):
    """A model was read in a way that its author may not expect."""


def _named(values: Values, prefix: str) -> dict[str, float]:
    if hasattr(values, "items"):
        return {str(name): float(value) for name, value in values.items()}
    return {f"{prefix}{i}": float(value) for i, value in enumerate(np.ravel(values))}


def _extra_arguments(function: Callable[..., Any], parameters: dict[str, Traced]) -> list[Any]:
    """p, for a function of three arguments. Any other gets each parameter on its own, as from SciPy's args."""
    named = [x for x in inspect.signature(function).parameters.values() if x.kind < x.VAR_POSITIONAL]
    takes_p = len(named) == 3 and (bool(parameters) or named[2].default is named[2].empty)
    return [Parameters(parameters)] if takes_p else list(parameters.values())


class Model:
    """A system of differential equations. Make one with from_file, from_text or from_function."""

    def __init__(self, core: _core.Model) -> None:
        self._core = core
        for message in core.warnings:
            warnings.warn(message, ModelWarning, stacklevel=3)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Model:
        """Reads a file in the .ode format."""
        return cls(_core.Model.from_file(os.fspath(path)))

    @classmethod
    def from_text(cls, text: str) -> Model:
        """Reads text in the .ode format."""
        return cls(_core.Model.from_text(text, "<model>"))

    @classmethod
    def from_function(
        cls, function: Callable[..., Any], y0: Values, p: Values = (), t_span: tuple[float, float] = (0, 20)
    ) -> Model:
        """Traces function(t, y, p), which returns the derivatives. It is called once.

        SciPy's function(t, y) and function(t, y, a, b, ...) work too.
        y0 and p give the initial and default values: as mappings from names, or as sequences,
        whose items are then named y0, y1, ... and p0, p1, ...
        """
        builder = _core.ModelBuilder()
        parameters = {name: Traced(builder.parameter(name, value)) for name, value in _named(p, "p").items()}
        states = [Traced(builder.state(name, _core.Expression(value))) for name, value in _named(y0, "y").items()]
        try:
            result = function(Traced(builder.time()), traced_array(states), *_extra_arguments(function, parameters))
        except ValueError as error:
            # NumPy wraps the complaint of an assignment to an array of floats.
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
        """The states, with their initial values."""
        return dict(zip(self._core.states, self._core.initial_values, strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, with their default values."""
        return dict(zip(self._core.parameters, self._core.parameter_values, strict=True))

    @property
    def outputs(self) -> list[str]:
        """The names of the aux outputs."""
        return self._core.outputs

    @property
    def text(self) -> str:
        """The model in the .ode format."""
        return self._core.text

    def __reduce__(self) -> tuple[Callable[[str], Model], tuple[str]]:
        return Model.from_text, (self.text,)

    def __repr__(self) -> str:
        return f"Model(states={self.states}, parameters={self.parameters})"
