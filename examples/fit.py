"""Fits a model to data from many starts, with SciPy, and draws the best fit into fit.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import stiffsweep
from numpy.typing import NDArray
from scipy.optimize import minimize

MODEL, DATA = Path(__file__).parent / "oral_dose.xml", Path(__file__).parent / "levels.csv"
NAMES = ["absorption.k", "clearance", "weight"]
BOUNDS = np.log([(0.1, 10), (0.5, 50), (30, 150)])

solver = stiffsweep.Solver(MODEL, NAMES, data=DATA, sensitivity=NAMES, select="drug", method="rodas5p", rtol=1e-8)


def misfit(logarithms: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    values = np.exp(logarithms)
    chi2, *gradient = solver([values]).summaries[0]
    return chi2, values * gradient


# One call screens a thousand starts, and the best few are polished.
starts = np.random.default_rng(0).uniform(*BOUNDS.T, (1000, len(NAMES)))
promising = starts[np.argsort(solver(np.exp(starts)).summaries[:, 0])[:8]]
fits = [minimize(misfit, start, jac=True, bounds=BOUNDS, method="L-BFGS-B") for start in promising]
best = min(fits, key=lambda fit: fit.fun)
values = dict(zip(NAMES, np.exp(best.x), strict=True))
print(f"chi2 = {best.fun:.2f} at " + ", ".join(f"{name} = {value:.3g}" for name, value in values.items()))

curve = stiffsweep.solve(MODEL, set=values, t_end=24, save_at="0:24:200", backend="reference")
data = pd.read_csv(DATA, comment="#")
plt.figure(figsize=(6, 3.5), layout="constrained")
plt.plot(curve.t, curve.drug[0], label="fit")
plt.errorbar(data["time"], data["drug"], data["sigma:drug"], fmt="o", markersize=4, label="data")
plt.xlabel("hours")
plt.ylabel("drug in the plasma, mg/l")
plt.legend()
plt.savefig("fit.png")
