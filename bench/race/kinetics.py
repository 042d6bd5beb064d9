"""NCAR's MICM, from the musica wheel. It solves mass-action kinetics, which any polynomial model can be written as."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import musica
import musica.mechanism_configuration as configuration
import numpy as np
from musica.micm.solver_parameters import RosenbrockSolverParameters

from race.contest import MOST_STEPS, Contestant, Problem, Rows


class Polynomial:
    """In the states. A monomial is a sorted tuple of their numbers, and a coefficient has a value for each system."""

    __array_ufunc__ = None  # so that NumPy's operators defer to these

    def __init__(self, terms: dict[tuple[int, ...], Any]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: Any) -> Polynomial:
        return value if isinstance(value, Polynomial) else Polynomial({(): value})

    def __add__(self, other: Any) -> Polynomial:
        terms = dict(self.terms)
        for monomial, coefficient in self.of(other).terms.items():
            terms[monomial] = terms.get(monomial, 0) + coefficient
        return Polynomial(terms)

    def __mul__(self, other: Any) -> Polynomial:
        pairs = [(left, right) for left in self.terms.items() for right in self.of(other).terms.items()]
        return sum((Polynomial({tuple(sorted(m + n)): a * b}) for (m, a), (n, b) in pairs), Polynomial({}))

    def __neg__(self) -> Polynomial:
        return self * -1

    def __sub__(self, other: Any) -> Polynomial:
        return self + -other

    def __rsub__(self, other: Any) -> Polynomial:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


@dataclass
class Reaction:
    reactants: tuple[int, ...]
    rates: Rows
    """For each system."""
    changes: dict[int, float]
    """Of the states, for each unit of the rate."""


def reactions_of(problem: Problem) -> list[Reaction]:
    """Terms of one monomial share a reaction if their coefficients are in the same ratio for all systems."""
    states = [Polynomial({(i,): 1}) for i in range(len(problem.initial))]
    terms = [
        (i, monomial, np.broadcast_to(coefficient, len(problem.parameters)))
        for i, rate in enumerate(problem.rhs(states, problem.parameters.T, None))
        for monomial, coefficient in rate.terms.items()
    ]
    reactions: list[Reaction] = []
    # The loss of a reactant comes first, and sets the rate, so that it needs no product to make up for it.
    for i, monomial, coefficients in sorted(terms, key=lambda term: not (term[0] in term[1] and term[2][0] < 0)):
        for reaction in reactions:
            ratios = coefficients / reaction.rates
            if reaction.reactants == monomial and np.allclose(ratios, ratios[0], rtol=1e-12, atol=0):
                reaction.changes[i] = ratios[0]
                break
        else:
            rates = abs(coefficients) / max(monomial.count(i), 1)
            reactions.append(Reaction(monomial, rates, {i: coefficients[0] / rates[0]}))
    return reactions


def solver_for(name: str, states: int, reactions: list[Reaction], method: str) -> Any:
    """The species are y0, y1 and so on, and the rate of the reaction k is the parameter USER.rk."""
    species = [configuration.Species(name=f"y{i}") for i in range(states)]
    gas = configuration.Phase(name="gas", species=species)

    def configured(k: int, reaction: Reaction) -> Any:
        yields = Counter(reaction.reactants)
        yields.update(reaction.changes)
        return configuration.UserDefined(
            name=f"r{k}",
            reactants=[species[i] for i in reaction.reactants],
            products=[(species[i], float(amount)) for i, amount in yields.items() if amount != 0],
            gas_phase=gas,
        )

    mechanism = configuration.Mechanism(
        name=name, species=species, phases=[gas], reactions=[configured(*pair) for pair in enumerate(reactions)]
    )
    return musica.MICM(mechanism=mechanism, solver_type=getattr(musica.SolverType, f"rosenbrock_{method}"))


def contestant(problem: Problem, reactions: list[Reaction], method: str) -> Contestant:
    cells = 128  # of a state. They share their steps, but fewer would cost more in overhead than they save
    species = problem.initial
    solver = solver_for(problem.name, len(species), reactions, method)

    def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
        """Only the solves are timed. The rows are always the problem's first."""
        atol = [rtol * problem.scale] * len(species)
        solver.set_solver_parameters(RosenbrockSolverParameters(rtol, atol, max_number_of_steps=MOST_STEPS))
        state = solver.create_state(cells)
        state.set_conditions(temperatures=[300.0] * cells, pressures=[1e5] * cells)
        results, seconds = [], 0.0
        for first in range(0, len(rows), cells):
            state.set_concentrations({f"y{i}": [y] * cells for i, y in enumerate(problem.initial.tolist())})
            state.set_user_defined_rate_parameters(
                {f"USER.r{k}": reaction.rates[first : first + cells].tolist() for k, reaction in enumerate(reactions)}
            )
            start = time.perf_counter()
            outcome = solver.solve(state, float(problem.t_end))
            seconds += time.perf_counter() - start
            found = state.get_concentrations()
            values = np.array([found[f"y{i}"] for i in range(len(species))]).T
            results.append(values if outcome.stats.final_time >= problem.t_end * (1 - 1e-12) else values * np.nan)
        return np.concatenate(results), seconds

    return Contestant(f"musica {method}", "peer", run)


def contestants(problem: Problem) -> list[Contestant]:
    reactions = reactions_of(problem)
    return [contestant(problem, reactions, method) for method in ("dae4", "dae6")]  # its Rodas3 and Rodas4
