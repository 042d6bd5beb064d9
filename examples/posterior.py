"""Samples the posterior of a PEtab problem with emcee, whose walkers are all solved in one call."""

from pathlib import Path

import emcee
import numpy as np
import stiffsweep.petab
from numpy.typing import NDArray

WALKERS = 64
problem = stiffsweep.petab.Problem(Path(__file__).parent / "petab/problem.yaml", rtol=1e-6)
lower, upper = problem.bounds.T


def log_posterior(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The prior is uniform within the bounds."""
    is_inside = ((lower <= points) & (points <= upper)).all(axis=1)
    return np.where(is_inside, problem.log_likelihood(np.clip(points, lower, upper)), -np.inf)


np.random.seed(0)  # emcee takes its generator from there
sampler = emcee.EnsembleSampler(WALKERS, len(problem.names), log_posterior, vectorize=True)
sampler.run_mcmc(problem.nominal + 0.01 * np.random.standard_normal((WALKERS, len(problem.names))), 600)
for name, values in zip(problem.names, sampler.get_chain(discard=200, flat=True).T, strict=True):
    print(f"{name} = {values.mean():.3f} ± {values.std():.3f}, on its scale")
