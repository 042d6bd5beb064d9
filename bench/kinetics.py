"""Races ignition delays against Cantera's ReactorNet, on one core and at equal error; and their sensitivities.

Usage: kinetics.py [hydrogen gri dodecane sensitivities]. The mechanisms are those that Cantera's wheel ships.
"""

import itertools
import statistics
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cantera as ct
import numpy as np
import stiffsweep
from numpy.polynomial import Polynomial
from scipy.stats import qmc

RISE, END, MOST_STEPS = 400, 10, 20_000
ERRORS, SENSITIVITY_ERROR = (1e-3, 1e-5), 1e-3
CHECKED, BATCH, ROUNDS, FINALISTS = 16, 512, 7, 4
"""The error is the median over the first CHECKED systems, which Cantera is timed on. We are timed on BATCH."""


@dataclass
class Mechanism:
    file: str
    phase: str
    fuel: str
    oxidizer: str
    temperatures: tuple[float, float]

    @property
    def path(self):
        return str(Path(ct.__file__).parent / "data" / self.file)

    def systems(self):
        """Returns rows of T, P and phi. The first CHECKED are repeated, so that both sides solve the same systems."""
        low, high = zip(self.temperatures, np.log([1e5, 4e6]), (0.5, 2), strict=True)
        points = qmc.scale(qmc.Sobol(3, seed=0).random(CHECKED), low, high)
        points[:, 1] = np.exp(points[:, 1])
        order = np.random.default_rng(0).permutation(BATCH - CHECKED) % CHECKED
        return np.vstack([points, points[order]])

    def solver(self, **options):
        gas = {"phase": self.phase, "fuel": self.fuel, "oxidizer": self.oxidizer, "ignition": RISE}
        machine = {"backend": "cpu", "threads": 1, "compiler": "builtin"}
        return stiffsweep.Solver(self.path, ["T", "P0", "phi"], t_end=END, select="T", **gas, **machine, **options)


MECHANISMS = {
    "hydrogen": Mechanism("h2o2.yaml", "ohmech", "H2", "O2:1,N2:3.76", (1000, 1600)),
    "gri": Mechanism("gri30.yaml", "gri30", "CH4", "O2:1,N2:3.76", (1200, 1900)),
    "dodecane": Mechanism("nDodecane_Reitz.yaml", "nDodecane_IG", "c12h26", "o2:1,n2:3.76", (800, 1400)),
}


class Network:
    """One reactor, which is filled anew for each system."""

    def __init__(self, mechanism, rtol, atol, *, preconditioned=False):
        self.mechanism, self.gas = mechanism, ct.Solution(mechanism.path, mechanism.phase, transport_model=None)
        kind = ct.IdealGasConstPressureMoleReactor if preconditioned else ct.IdealGasConstPressureReactor
        self.reactor = kind(self.gas, clone=False)
        self.net = ct.ReactorNet([self.reactor])
        self.net.rtol, self.net.atol = rtol, atol
        if preconditioned:
            self.net.derivative_settings = {"skip-third-bodies": True, "skip-falloff": True}
            self.net.preconditioner = ct.AdaptivePreconditioner()
        self.place_of_temperature = self.reactor.component_index("temperature")

    def delay(self, temperature, pressure, phi):
        self.gas.TP = temperature, pressure
        self.gas.set_equivalence_ratio(phi, self.mechanism.fuel, self.mechanism.oxidizer)
        self.reactor.syncState()
        self.reactor.volume = 1
        self.net.initial_time = 0
        step, reactor, before, now = self.net.step, self.reactor, 0, 0
        for _ in range(MOST_STEPS):
            before, now = now, step()
            if temperature + RISE <= reactor.T:
                break
        else:
            raise ct.CanteraError("it has stalled, or missed the ignition")
        # The crossing is found on CVODES's own polynomial for the last step.
        orders = range(self.net.solver_stats["last_order"] + 1)
        slopes = [self.net.get_derivative(k)[self.place_of_temperature] for k in orders]
        rise = Polynomial(slopes / np.cumprod([1, *orders[1:]])) - temperature - RISE
        low, high = before - now, 0.0
        coefficients = rise.coef[::-1].tolist()
        for _ in range(40):
            middle, value = (low + high) / 2, 0.0
            for coefficient in coefficients:
                value = value * middle + coefficient
            low, high = (middle, high) if value < 0 else (low, middle)
        return now + high

    def __call__(self, systems):
        try:
            return np.array([self.delay(*system) for system in systems])
        except ct.CanteraError:
            return np.full(len(systems), np.nan)


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def cantera_entrant(mechanism, rtol, atol, variant):
    network, systems = Network(mechanism, rtol, atol, preconditioned=variant == "preconditioned"), mechanism.systems()
    return lambda count=CHECKED: network(systems[:count])


def our_entrant(mechanism, rtol, atol, variant):
    solver, systems = mechanism.solver(method=variant, rtol=rtol, atol=atol), mechanism.systems()

    def delays(count=BATCH):
        result = solver(systems[:count])
        return np.where(result.status == stiffsweep.Status.stopped, result.summaries[:, 0], np.nan)

    return delays


def seconds_each(entrant):
    seconds, delays = timed(entrant)
    return seconds / len(delays)


def finalists(make, mechanism, variants, exact):
    """For each error, returns the fastest few settings that reach it, and get every delay within 30 times that."""
    qualified = {error: [] for error in ERRORS}
    for variant, atol in itertools.product(variants, (1e-6, 1e-8, 1e-10, 1e-12, 1e-15)):
        loosest = {}
        for rtol in 10 ** np.arange(-6.5, -0.9, 0.5):
            entrant = make(mechanism, rtol, atol, variant)
            errors = np.abs(entrant(CHECKED) / exact - 1)
            setting = f"{variant}, rtol {rtol:.0e}, atol {atol:.0e}, error {np.median(errors):.0e}"
            reached = [error for error in ERRORS if np.median(errors) <= error and errors.max() <= 30 * error]
            loosest |= dict.fromkeys(reached, (setting, entrant))
            if not reached:
                break
        for error, (setting, entrant) in loosest.items():
            qualified[error].append((seconds_each(entrant), setting, entrant))
    if missed := [error for error in ERRORS if not qualified[error]]:
        raise RuntimeError(f"no setting reaches the error {missed[0]}")
    return {error: sorted(entries)[:FINALISTS] for error, entries in qualified.items()}


def race(name):
    mechanism = MECHANISMS[name]
    exact = Network(mechanism, 1e-11, 1e-20)(mechanism.systems()[:CHECKED])
    sides = {
        "Cantera": finalists(cantera_entrant, mechanism, ("dense", "preconditioned"), exact),
        "stiffsweep": finalists(our_entrant, mechanism, ("rodas4", "rodas5p", "rodas3"), exact),
    }
    ratios = []
    for error in ERRORS:
        # The machine's speed drifts, so all finalists take turns, and only then is each side's best one known.
        entrants = {(side, setting): entrant for side in sides for _, setting, entrant in sides[side][error]}
        rounds = [{key: seconds_each(entrant) for key, entrant in entrants.items()} for _ in range(ROUNDS)]
        times = {key: statistics.median(each[key] for each in rounds) for key in entrants}
        best = [min((key for key in times if key[0] == side), key=times.get) for side in sides]
        ratios.append(times[best[0]] / times[best[1]])
        print(f"{name} at {error:.0e}: {ratios[-1]:.1f} times as fast")
        for side, setting in best:
            print(f"  {side:10} {1e3 * times[side, setting]:8.4f} ms ({setting})", flush=True)
    return ratios


def race_sensitivities():
    """Both sides read the file, and give d ln(delay) / d(multiplier) for each reaction, within SENSITIVITY_ERROR."""
    mechanism, system = MECHANISMS["gri"], (1500, 101325, 1)

    def theirs(rtol):
        network = Network(mechanism, rtol, 1e-6 * rtol)
        for reaction in range(network.gas.n_reactions):
            network.reactor.add_sensitivity_reaction(reaction)
        network.net.rtol_sensitivity, network.net.atol_sensitivity = max(rtol, 1e-4), 1e-6
        delay = network.delay(*system)
        # The crossing moves against the change of T. Cantera gives that change relative to T, at the end of its step.
        heating = network.net.get_derivative(1)[network.place_of_temperature]
        return -network.net.sensitivities()[network.place_of_temperature] * network.reactor.T / heating / delay

    def ours(rtol):
        solver = mechanism.solver(sensitivity="multipliers", method="rodas4", rtol=rtol, atol=1e-6 * rtol)
        summaries = solver([system]).summaries[0]
        return summaries[1:] / summaries[0]

    def loosest(side):
        for rtol in 10 ** np.arange(-1, -7, -0.5):
            if (error := np.abs(side(rtol) - exact).max()) <= SENSITIVITY_ERROR:
                return partial(side, rtol), f"rtol {rtol:.0e}, error {error:.0e}"
        raise RuntimeError("the error was not reached")

    exact = theirs(1e-9)
    (their_run, their_setting), (our_run, our_setting) = loosest(theirs), loosest(ours)
    rounds = [(timed(their_run)[0], timed(our_run)[0]) for _ in range(3)]
    their_time, our_time = map(statistics.median, zip(*rounds, strict=True))
    print(f"all {len(exact)} sensitivities of GRI, with the set-up: {their_time / our_time:.1f} times as fast")
    print(f"  Cantera    {their_time:6.3f} s ({their_setting})")
    print(f"  stiffsweep {our_time:6.3f} s ({our_setting})")


def main():
    names = sys.argv[1:] or [*MECHANISMS, "sensitivities"]
    ratios = [race(name) for name in names if name in MECHANISMS]
    for error, of_error in zip(ERRORS, zip(*ratios, strict=True), strict=False):
        print(f"geometric mean at {error:.0e}: {statistics.geometric_mean(of_error):.1f}")
    if "sensitivities" in names:
        race_sensitivities()


if __name__ == "__main__":
    main()
