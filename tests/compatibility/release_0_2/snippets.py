"""A user's script, written against release 0.2. It uses what that release added, on y' = source - k y."""

import warnings

import numpy as np
import stiffsweep
from stiffsweep import AccuracyWarning, NoCompilerWarning

warnings.simplefilter("ignore", NoCompilerWarning)
warnings.simplefilter("error", AccuracyWarning)


def check(values, exact):
    np.testing.assert_allclose(values, exact, rtol=0, atol=1e-5)


k = np.array([1.0, 2.0])

# A prepared solver gives the misfit to the data and its gradient.
solver = stiffsweep.Solver(
    "decay.ode", ["k"], t_end=1, select=["y"], data="levels.csv", sensitivity=["k"], method="rodas5p", rtol=1e-9
)
assert (solver.inputs, solver.columns, solver.summaries) == (["k"], ["y", "d(y)/d(k)"], ["chi2", "d(chi2)/d(k)"])
assert list(solver.times) == [1] and solver.backend in ("reference", "cpu", "cuda", "cuda-batched")
solution = solver(k[:, None])
assert isinstance(solution, stiffsweep.Solution) and solution.error is None and solution.counters is None
assert (solution.status == stiffsweep.Status.ok).all() and (solution.t_reached == 1).all()
check(solution.y[:, 0], np.stack([np.exp(-k), -np.exp(-k)], axis=1))
times, measured, sigmas = np.array([0.5, 1]), np.array([0.7, 0.6]), np.array([0.1, 0.2])
y = np.exp(-np.outer(k, times))
check(solution.summaries[:, 0], (((y - measured) / sigmas) ** 2).sum(axis=1))
check(solution.summaries[:, 1], (-2 * (y - measured) * times * y / sigmas**2).sum(axis=1))

# Inputs and doses come as mappings of columns, and the derivatives have a dimension of their own.
result = stiffsweep.solve(
    "decay.ode",
    {"k": k},
    t_end=2,
    input={"source": ({"time": [0, 1], "source": [0, 4]}, "hold")},
    doses={"time": [0.5], "state": ["y"], "amount": [2]},
    sensitivity=["y"],
    accuracy=1e-7,
)
check(result.y.squeeze(), np.exp(-2 * k) + 4 * (1 - np.exp(-k)) / k + 2 * np.exp(-1.5 * k))
check(result["d:y"].sel(wrt="y(0)").squeeze(), np.exp(-2 * k))
assert (result.error <= 1e-7).all() and stiffsweep.Status.doubtful == 7

# An SBML model runs to its steady state.
result = stiffsweep.solve("decay.xml", {"k": k}, set={"source": 3}, t_end=1e6, until_steady=True, rtol=1e-7)
assert (result.status == stiffsweep.Status.stopped).all()
check(result.y.squeeze(), 3 / k)

# A PEtab problem has y(0) = 2, normal noise of 0.5, and k on a scale of log10.
problem = stiffsweep.petab.Problem("petab/problem.yaml")
assert list(problem.names) == ["k"]
check(problem.nominal, [0])
check(problem.bounds, [[-1, 1]])
X = np.log10(k)[:, None]
values, gradients = problem.log_likelihood(X, gradient=True)
residuals = (2 * y - [1.3, 0.6]) / 0.5
check(problem.simulate(X), 2 * y)
check(values, -0.5 * (residuals**2 + np.log(2 * np.pi * 0.5**2)).sum(axis=1))
check(gradients[:, 0], (residuals * 2 * y * times / 0.5).sum(axis=1) * k * np.log(10))
print("all well")
