"""Writes Cantera mechanisms with made-up species and rates, in which every supported form occurs."""

import json

import numpy as np

NAMES = ["A", "A(2)", "1,3-A2", "A2*", "[A]3", "A/B", "B", "B2", "NO", "ON"]
"""These have the marks that real names have. YAML 1.1 would read the last two as truth values."""
ATOMS = [(1, 0), (1, 0), (2, 0), (2, 0), (3, 0), (1, 1), (0, 1), (0, 2), (2, 1), (1, 2)]
UNITS = [
    {},
    {"length": "cm", "quantity": "mol", "activation-energy": "cal/mol"},
    {"length": "mm", "time": "ms", "quantity": "mol", "energy": "kJ", "pressure": "bar"},
    {"length": "cm", "quantity": "molec", "activation-energy": "K"},
]


def thermo(random, number):
    """Returns each of the four models in turn. The pieces of a fit are equal, so that they meet."""
    cp, enthalpy, entropy, slope = random.uniform([2.5, -3e3, 0, 0], [5, 3e3, 6, 1e-3]).tolist()
    seven = [cp, slope, -1e-7, 2e-11, -1e-15, enthalpy, entropy]
    shomate = [8.3 * cp, 8.3e3 * slope, -0.8, 0.1, 0.2, 8.3e-3 * enthalpy, 8.3 * entropy + 190]
    return [
        {"model": "NASA7", "temperature-ranges": [200, 1000 + 50 * number, 5000], "data": [seven, seven]},
        {"model": "NASA9", "temperature-ranges": [200, 900, 2000, 6000], "data": [[1e3, -20, *seven]] * 3},
        {"model": "Shomate", "temperature-ranges": [200, 5000], "data": [shomate]},
        {"model": "constant-cp", "T0": "300 K", "h0": f"{enthalpy} cal/mol", "s0": "150 J/mol/K", "cp0": "30 J/mol/K"},
    ][number % 4]


def reactions(random):
    def rate(energy=True):
        a, b, temperature = random.uniform([1, -1, 0], [9, 2, 8000]).tolist()
        return {"A": a, "b": round(b) if a < 4 else b, "Ea": f"{temperature * 8.314 if energy else 0} J/mol"}

    def falloff(equation, kind="falloff", **form):
        limits = {"low-P-rate-constant": rate(), "high-P-rate-constant": rate()}
        return {"equation": equation, "type": kind, **limits, **form}

    pressures = ["0.1 atm", "1 atm", "1 atm", "30 bar"]
    return [
        {"equation": "A <=> A(2)", "rate-constant": rate()},
        {"equation": "A + B2 = A/B + B", "rate-constant": rate(), "duplicate": True},
        {"equation": "A + B2 = A/B + B", "rate-constant": rate() | {"A": -0.1}, "duplicate": True, "negative-A": True},
        {"equation": "2 B + M <=> B2 + M", "type": "three-body", "rate-constant": rate(), "efficiencies": {"NO": 3}},
        {"equation": "2 A + B2 <=> A2* + B2", "rate-constant": rate(energy=False)},
        {"equation": "[A]3 + 1.5 B2 => 3 A/B", "rate-constant": rate(), "orders": {"[A]3": 0.7, "B2": 1.3}},
        {"equation": "A(2) + 2 B2 => ON + B2", "rate-constant": rate(), "orders": {"B2": 1.5}},
        {"equation": "A(2) + B2 + A <=> ON + A", "rate-constant": rate(), "efficiencies": {"A": 2}},
        falloff("A + 1,3-A2 (+M) <=> [A]3 (+M)", efficiencies={"A2*": 0, "ON": 2.5}),
        falloff("A + A/B (+M) <=> NO (+M)", Troe={"A": 0.6, "T3": 200, "T1": 1500, "T2": 5000}),
        falloff("B + A/B (+B2) <=> ON (+B2)", Troe={"A": 0.4, "T3": 1e-30, "T1": 1e30}),
        falloff("A(2) + B (+M) <=> A/B (+M)", SRI={"A": 0.5, "B": 700, "C": 900, "D": 1.2, "E": 0.1}),
        falloff("A2* + B (+M) => NO (+M)", Tsang={"A": 0.9, "B": -1e-4}),
        falloff("NO + B (+M) <=> ON + A (+M)", "chemically-activated", Troe={"A": 0.3, "T3": 300, "T1": 900}),
        {
            "equation": "1,3-A2 <=> A2*",
            "type": "pressure-dependent-Arrhenius",
            "rate-constants": [{"P": pressure} | rate() for pressure in pressures],
        },
        {
            "equation": "1,3-A2 + B2 <=> 2 A/B",
            "type": "pressure-dependent-Arrhenius",
            "rate-constants": [{"P": pressure} | rate() for pressure in pressures[::3]],
        },
        {
            "equation": "ON + A(2) <=> NO + B",
            "type": "Chebyshev",
            "temperature-range": [300, 3000],
            "pressure-range": ["0.001 atm", "200 atm"],
            "data": random.uniform(-1, 1, (4, 3)).tolist(),
        },
    ]


def random_mechanism(seed):
    """Returns the content of a file. JSON is a form of YAML."""
    random = np.random.default_rng(seed)
    standard = {"reference-pressure": "1 bar"} if seed % 3 else {}
    species = [
        {"name": name, "composition": {"C": carbon, "O": oxygen}, "thermo": thermo(random, number + seed) | standard}
        for number, (name, (carbon, oxygen)) in enumerate(zip(NAMES, ATOMS, strict=True))
    ]
    phase = {"name": "gas", "thermo": "ideal-gas", "kinetics": "gas", "state": {"T": 1200, "P": "1 atm"}}
    return {"units": UNITS[seed % len(UNITS)], "phases": [phase], "species": species, "reactions": reactions(random)}


def write(path, content):
    with open(path, "w") as file:
        json.dump(content, file, indent=1)
    return str(path)
