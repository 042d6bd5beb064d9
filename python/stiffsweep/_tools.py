"""The tools for choosing a method. Each returns the table of the command of its name, and can draw its picture."""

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

if TYPE_CHECKING:  # it takes a second to import, which the command should not pay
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
    """Tabulates what one step of a method does to y' = λy, over a window of z = hλ.

    :param real: the least and the largest real part, and the number of points between them.
    :param imag: the same for the imaginary parts.
    :param plot: the path of a picture of the region of stability.
    :param options: gamma for trbdf2, or alpha for rk2.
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
    """Tabulates the eigenvalues of the Jacobian along the solutions of an even sample of `systems`.

    The other arguments are those of solve(). The times are those of save_at, or else 51.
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
    """Tabulates error against work for several methods, on an even sample of `systems`.

    :param rtols: the tolerances for the adaptive methods. The default is 1e-3 to 1e-8.
    :param steps: the fixed steps for the others, and for all if there are no rtols.
    """
    import pandas as pd

    own = as_model(model, options)
    names = methods.split(",") if isinstance(methods, str) else list(methods)
    ladder = _core.Ladder(names, numbers("rtols", rtols).tolist(), numbers("steps", steps).tolist(), systems)
    rows = _core.compare(own._core, *translate(own, sweep, **options), ladder, path_of_plot(plot))
    columns = "method rtol step median_error worst_error failures steps rhs_evals factorizations seconds order"
    return pd.DataFrame(rows, columns=columns.split())
