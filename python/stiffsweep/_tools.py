"""Defines the tools for choosing a method. Each returns the table of the command of its name, and can draw it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._inputs import as_model, translate
from ._model import Model
from ._solve import FailedSystemsWarning, path_of_plot
from ._tables import numbers

if TYPE_CHECKING:  # pandas takes a second to import, which would slow down the start of the command.
    import pandas as pd

    from ._inputs import Systems


def stability(
    method: str,
    *,
    real: tuple[float, float, int] = (-6, 6, 241),
    imag: tuple[float, float, int] = (-6, 6, 241),
    plot: str | os.PathLike[str] | None = None,
    **options: float,
) -> pd.DataFrame:
    """Tabulates the amplification factor R(z) of a method over a rectangle of the complex plane.

    One step of the method multiplies the solution of y' = λy by R(z), where z = hλ.

    :param method: The name of the method.
    :param real: The smallest and the largest real part of z, and the number of points, including both ends.
    :param imag: The smallest and the largest imaginary part of z, and the number of points.
    :param plot: The path at which to save a picture of the region of stability.
    :param options: ``gamma`` for trbdf2, or ``alpha`` for rk2.
    """
    import pandas as pd

    chosen = _core.Options()
    for name, value in {"method": method, **options}.items():
        chosen.set(name, str(value))
    points, factors = map(
        np.array, _core.stability(chosen, [*real[:2], *imag[:2]], [real[2], imag[2]], path_of_plot(plot))
    )
    return pd.DataFrame(
        {
            "real": points.real,
            "imag": points.imag,
            "r_real": factors.real,
            "r_imag": factors.imag,
            "r_abs": abs(factors),
        }
    )


def stiffness(
    model: Model | str | os.PathLike[str],
    sweep: Systems | None = None,
    *,
    systems: int = 10,
    plot: str | os.PathLike[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Tabulates the eigenvalues of the Jacobian along the solutions of a few systems.

    ``systems`` is the most systems to examine, which are spread evenly over the sweep. The other arguments are those of
    :func:`solve`. The times are those of ``save_at``, or by default 51 equally spaced times.
    """
    import pandas as pd

    own = as_model(model, options)
    rows, report = _core.stiffness(own._core, *translate(own, sweep, **options), systems, path_of_plot(plot))
    if report.failures > 0:
        warnings.warn(f"{report.failures} systems failed\n{report.text()}", FailedSystemsWarning, stacklevel=2)
    columns = ["system", "t", "spectral_radius", "stiffness_ratio", "euler_step", "rk4_step"]
    columns += [f"{part}_{k + 1}" for k in range(len(rows[0][-1]) if rows else 0) for part in ("real", "imag")]
    flat = [(*row, *(part for z in eigenvalues for part in (z.real, z.imag))) for *row, eigenvalues in rows]
    return pd.DataFrame(flat, columns=columns)


def compare(
    model: Model | str | os.PathLike[str],
    sweep: Systems | None = None,
    *,
    methods: Sequence[str],
    rtols: Sequence[float] = (),
    steps: Sequence[float] = (),
    systems: int = 1000,
    plot: str | os.PathLike[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Tabulates the error and the work of several methods, at several tolerances or steps.

    :param methods: The names of the methods.
    :param rtols: The relative tolerances for the adaptive methods. The default is 1e-3, 1e-4 and so on, down to 1e-8.
    :param steps: The fixed steps for the methods that are not adaptive. If these are given and ``rtols`` is not, the
        adaptive methods take them too.
    :param systems: The most systems to solve. A larger sweep is sampled evenly.

    The other arguments are those of :func:`solve`.
    """
    import pandas as pd

    own = as_model(model, options)
    names = methods.split(",") if isinstance(methods, str) else list(methods)
    ladder = _core.Ladder(names, numbers("rtols", rtols).tolist(), numbers("steps", steps).tolist(), systems)
    rows = _core.compare(own._core, *translate(own, sweep, **options), ladder, path_of_plot(plot))
    columns = "method rtol step median_error worst_error failures steps rhs_evals factorizations seconds order"
    return pd.DataFrame(rows, columns=columns.split())
