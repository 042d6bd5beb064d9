"""Small problems with known solutions, each of which can defeat an error estimate, in random spellings and scales.

An ingredient is written in a time `s` that runs from 0 to 1, and its rates are per unit of s. Its names end in `$`,
which becomes its number in the model. Its parameters are arrays, with a value for each system.
"""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Part:
    rates: dict  # by state
    parameters: dict
    expected: dict  # by column, at the end
    initial: dict = field(default_factory=dict)
    lines: list = field(default_factory=list)
    summaries: list = field(default_factory=list)
    slack: object = 0  # an absolute error that is allowed beside the relative one


class Dice:
    def __init__(self, seed, systems):
        self.random, self.systems = np.random.default_rng(seed), systems

    def choose(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        return self.random.uniform(low, high, self.systems)

    def scale(self, low, high):
        return np.exp(self.between(np.log(low), np.log(high)))


def pulse(dice):
    width, centre, area = dice.scale(1e-5, 1e-2), dice.between(0.2, 0.8), dice.scale(1e-3, 1e3)
    lorentz = np.arctan((1 - centre) / width) + np.arctan(centre / width)
    shape, integral = dice.choose(
        ("exp(-u$^2)", np.sqrt(np.pi)),
        ("1/exp(u$*u$/2)", np.sqrt(2 * np.pi)),
        ("2^(-u$^2)", np.sqrt(np.pi / np.log(2))),
        ("1/cosh(u$)^2", 2),
        ("1/(1 + u$^2)", lorentz),
        ("(tanh(u$ + 2) - tanh(u$ - 2))", 8),
        ("(erf(u$ + 1) - erf(u$ - 1))", 4),
        ("1/((1 + exp(-9*(u$ + 1)))*(1 + exp(9*(u$ - 1))))", 2),
        ("max(0, 1 - u$^2)", 4 / 3),
        ("exp(-abs(u$))", 2),
        ("u$^2*exp(-u$^2)", np.sqrt(np.pi) / 2),
    )
    background, its_integral = dice.choose(("0", 0), ("a$", area), ("2*a$*s", area))
    return Part(
        rates={"y$": f"a$/w$*{shape} + {background}"},
        lines=["u$ = (s - c$)/w$"],
        parameters={"w$": width, "c$": centre, "a$": area},
        expected={"y$": area * integral + its_integral},
    )


def pulse_train(dice):
    count = np.round(dice.between(3, 40))
    shape = dice.choose("sin(pi*n$*s)^32", "((1 - cos(2*pi*n$*s))/2)^16", "(1 - cos(pi*n$*s)^2)^16")
    return Part(rates={"y$": shape}, parameters={"n$": count}, expected={"y$": 601080390 / 2**32})  # C(32, 16) / 2^32


def periodic_event(dice):
    count, phase = np.round(dice.scale(5, 500)), dice.between(0.3, 0.7)
    # With the last spelling the phase is a state whose rate is not constant.
    angle = dice.choose("2*pi*(n$*s + c$)", "2*pi*n$*s + 2*pi*c$", "2*pi*(p$ + c$)")
    condition = dice.choose(f"1 sin({angle})", f"-1 cos({angle} + pi/2)", f"1 sin({angle})*(2 + s) - 0.2")
    return Part(
        rates={"y$": "0", "p$": "n$*(0.5 + s)"},
        lines=[f"global {condition} {{y$ = y$ + 1}}"],
        parameters={"n$": count, "c$": phase},
        expected={"y$": count},
        slack=0.01 - 0.03 * count,  # a count must be exact
    )


def periodic_switch(dice):
    count, level = np.round(dice.scale(5, 300)), dice.between(-0.9, 0.999)
    gate = dice.choose(
        "heav(sin(2*pi*n$*s) - c$)", "if(cos(2*pi*n$*s)>c$)then(1)else(0)", "((2*sin(pi*n$*s)^2)>(1 + c$))"
    )
    return Part(rates={"y$": gate}, parameters={"n$": count, "c$": level}, expected={"y$": np.arccos(level) / np.pi})


def kink(dice):
    """A load pushes against a stiff stop, and pulls away from it once it turns."""
    stop, turn, load = dice.between(-2, 2), dice.between(2.2, 4.2), dice.scale(0.3, 30)
    excess = dice.choose("max(y$ - c$, 0)", "(y$ - min(y$, c$))", "(y$ - c$ + abs(c$ - y$))/2", "(max(c$, y$) - c$)")
    return Part(
        rates={"y$": f"a$*w$*cos(w$*s) - k$*{excess}"},
        initial={"y$": "c$"},
        parameters={"c$": stop, "w$": turn, "a$": load, "k$": dice.scale(1e5, 1e9)},
        expected={"y$": stop + load * (np.sin(turn) - 1)},
        slack=0.005 * load,
    )


def pole(dice):
    """A culture grows until its substrate is gone."""
    substrate, seed = dice.scale(1, 100), dice.scale(0.01, 1)
    share = dice.choose(
        "y$/(k$ + y$)", "(1 - k$/(y$ + k$))", "y$*(y$ + k$)^(-1)", "y$/k$/(1 + y$/k$)", "y$*(y$ + 2*k$)/(y$ + k$)^2"
    )
    return Part(
        rates={"x$": f"r$*x$*{share}", "y$": f"-2*r$*x$*{share}"},
        initial={"x$": "b$", "y$": "a$"},
        parameters={"a$": substrate, "b$": seed, "k$": dice.scale(1e-6, 1e-2), "r$": dice.between(12, 30)},
        expected={"x$": seed + substrate / 2},
    )


def oscillatory_instability(dice):
    """Cells on a ring, each the normal form of a Hopf point, nudged off their steady state."""
    cells, growth = dice.choose(1, 1, 2, 3, 5), dice.between(40, 80)
    part = Part(
        rates={},
        parameters={
            "g$": growth,
            "w$": growth * dice.scale(0.5, 8),
            "e$": dice.scale(1e-8, 1e-5),
            "c$": dice.between(1, 3),
        },
        lines=["aux r$ = sqrt((x0_$ - c$)^2 + (y0_$ - 2)^2)"],
        expected={"r$": 1},
    )
    for i in range(cells):
        x, y, pull = f"(x{i}_$ - c$)", f"(y{i}_$ - 2)", f"g$*(x{(i + 1) % cells}_$ - x{i}_$)"
        gain = f"g$*(1 - {x}^2 - {y}^2)"
        part.rates |= {f"x{i}_$": f"{gain}*{x} - w$*{y} + {pull}", f"y{i}_$": f"{gain}*{y} + w$*{x}"}
        part.initial |= {f"x{i}_$": "c$ + e$", f"y{i}_$": "2"}
    return part


def real_instability(dice):
    centre, nudge = dice.between(2, 5), dice.scale(1e-9, 1e-5) * np.sign(dice.between(-1, 1))
    rate = dice.choose("(y$ - c$)*(1 - (y$ - c$)^2)", "sin(pi*(y$ - c$))/pi", "(tanh(2*(y$ - c$))/tanh(2) - y$ + c$)")
    return Part(
        rates={"y$": f"g$*{rate}"},
        initial={"y$": "c$ + e$"},
        parameters={"c$": centre, "e$": nudge, "g$": dice.scale(50, 1e5)},
        expected={"y$": centre + np.sign(nudge)},
    )


def trough(dice):
    """Two states that feed each other, or one alone, sink far below atol and come back."""
    depth, start = dice.between(15, 120), dice.scale(0.1, 10)
    alone = {"y$": "8*d$*(s - 0.5)*y$"}
    pair = {"y$": "8*d$*(s - 0.5)*y$ + 9*d$*(x$ - y$)", "x$": "8*d$*(s - 0.5)*x$ + 9*d$*(y$ - x$)"}
    rates = dice.choose(alone, pair)
    return Part(rates, {"d$": depth, "a$": start}, {"y$": start}, dict.fromkeys(rates, "a$"))


def tiny_amounts(dice):
    amount, rate = dice.scale(1e-24, 1e-10), dice.scale(1, 30)
    return Part({"y$": "-k$*y$*(y$/a$)"}, {"a$": amount, "k$": rate}, {"y$": amount / (1 + rate)}, {"y$": "a$"})


def fast_output(dice):
    turns, centre = np.round(dice.scale(10, 1000)), dice.between(0.45, 0.95)
    summary, output, value = dice.choose(
        ("mean", "(1 + y$ - exp(-s))*sin(pi*n$*s)^2", 0.5),
        ("mean", "cos(pi*n$*ln(y$))^2", 0.5),
        ("max", "exp(-(n$*(y$ - c$))^2)", 1),
        ("min", "2 - 1/(1 + (9*n$*(s - c$))^2)", 1),
    )
    return Part(
        rates={"y$": "-y$"},
        initial={"y$": "1"},
        lines=[f"aux q$ = {output}"],
        summaries=[f"{summary}:q$"],
        parameters={"n$": turns, "c$": centre},
        expected={f"{summary}:q$": value},
    )


def zero_over_zero(dice):
    """A gate's rate, clamped at or next to the voltage where it is 0/0."""
    offset = np.round(dice.between(-2, 2)) * 2e-15
    rate = dice.choose(
        "0.1*(v$ - 10)/(1 - exp(-(v$ - 10)/10))",
        "(1 - 0.1*v$)/(exp(1 - 0.1*v$) - 1)",
        "(v$ - 10)*(1/(10 - 10*exp((10 - v$)/10)))",
        "(exp(v$/5 - 2) - 1)/(0.2*(v$ - 10))",
        "(v$ - 10)*(exp(v$ - 10) - exp(10 - v$))^(-1)*2",
        "(v$ - 10)/(1 - 1/exp(v$ - 10))",
        "(v$ - 10)*ln(2)/(2^(v$ - 10) - 1)",
        "(v$ - 10)/sinh(v$ - 10)",
        "(v$ - 10)/tanh(v$ - 10)",
        "sin(v$ - 10)/(v$ - 10)",
    )
    return Part({"y$": f"{rate}*(1 - y$)"}, {"v$": 10 + offset}, {"y$": 1 - np.exp(-1)})


def radical(dice):
    """A tank runs dry before the end, into another that was empty."""
    level, when = dice.scale(1e-2, 1e3), dice.between(0.3, 0.9)
    outflow, power = dice.choose(("sqrt(y$)", 0.5), ("y$^0.5", 0.5), ("y$^(2/3)", 2 / 3), ("y$^m$", 0.4))
    return Part(
        rates={"y$": f"-k$*{outflow}", "x$": f"k$*{outflow}", "z$": "sqrt(x$) - sqrt(z$)"},
        initial={"y$": "a$"},
        parameters={"a$": level, "k$": level ** (1 - power) / (1 - power) / when, "m$": 0 * level + power},
        expected={"x$": level},
    )


def algebraic(dice):
    """An unknown that follows a source, which starts late."""
    start, turns, size = dice.between(0.2, 0.6), dice.between(2, 20), dice.scale(1e-3, 1e4)
    return Part(
        rates={"y$": "i$"},
        lines=["solv i$=0", "0 = a$*heav(s - c$)*sin(2*pi*n$*(s - c$)) - 2*i$"],
        parameters={"c$": start, "n$": turns, "a$": size},
        expected={"i$": size / 2 * np.sin(2 * np.pi * turns * (1 - start))},
        slack=1e-3 * size,
    )


def absent_species(dice):
    """An enzyme would activate itself, but it is absent, so its precursor merely relaxes."""
    supply, decay, gain = dice.scale(10, 1e4), dice.between(1, 5), dice.scale(1e2, 1e4)
    activation = dice.choose("e$*p$/(3 + p$)", "e$*p$/a$", "(e$ + c$)*tanh(p$)")
    return Part(
        rates={
            "p$": f"k$*(a$ - p$) - 100*g$*{activation} - 40*g$*c$",
            "e$": f"g$*{activation} + g$*c$ - 0.1*e$",
            "c$": "0.7*g$*e$ - 30*c$",
        },
        initial={"p$": "2*a$"},
        parameters={"a$": supply, "k$": decay, "g$": gain},
        expected={"p$": supply * (1 + np.exp(-decay)), "e$": 0},
    )


def large_block(dice):
    """A seed in one cell of a ring spreads at once, and grows until all cells are full. z measures when."""
    cells, growth = dice.choose(6, 12, 33, 70, 200), dice.between(50, 90)
    # The cells start from zero with a seed far below atol, or from another level with one below the tolerance.
    level, seed = dice.choose((0, dice.scale(1e-16, 1e-11)), (2, dice.scale(1e-8, 1e-5)))
    one_way = dice.choose(True, False)
    part = Part(
        rates={"z$": f"u0_$ - {level}"},
        parameters={"g$": growth, "e$": seed, "k$": growth * cells**2 * dice.scale(1, 100)},
        expected={"z$": np.log1p(seed / cells * np.expm1(growth)) / growth},
    )
    for i in range(cells):
        own, before, after = (f"u{j % cells}_$" for j in (i, i - 1, i + 1))
        exchange = f"{before} - {own}" if one_way else f"{before} - 2*{own} + {after}"
        part.rates[own] = f"g$*({own} - {level})*({level + 1} - {own}) + k$*({exchange})"
        part.initial[own] = f"{level} + e$" if i == 0 else f"{level}"
    return part


def trough_near_a_level(dice):
    """A share rises toward 1, to within far less than its tolerance, and comes back."""
    depth, start = dice.between(9, 17), dice.between(0.2, 0.8)
    selection = dice.choose("8*d$*(0.5 - s)", "if(s<0.5)then(2*d$)else(-2*d$)", "pi*d$*cos(pi*s)")
    return Part({"y$": f"{selection}*y$*(1 - y$)"}, {"d$": depth, "a$": start}, {"y$": start}, {"y$": "a$"})


def tiny_operand(dice):
    """Two states decay far below atol, where a formula still reads them."""
    fast, lead = dice.between(30, 80), dice.between(0.5, 3)
    formula, value = dice.choose(
        ("x$/(x$ + y$)", 1 / (1 + np.exp(lead))),
        ("y$/x$", np.exp(lead)),
        ("ln(x$)", -fast),
        ("log10(x$ + y$)", np.log10(np.exp(-fast) * (1 + np.exp(lead)))),
    )
    return Part(
        rates={"x$": "-k$*x$", "y$": "(d$ - k$)*y$"},
        initial={"x$": "1", "y$": "1"},
        lines=[f"aux q$ = {formula}"],
        parameters={"k$": fast, "d$": lead},
        expected={"q$": value},
    )


def state_pulse(dice):
    """A body passes a narrow zone at a changing speed, and y adds up what it meets on its way."""
    width, centre, area = dice.scale(1e-4, 1e-2), dice.between(0.3, 1.4), dice.scale(1e-2, 1e2)
    shape, integral = dice.choose(
        ("exp(-u$^2)", np.sqrt(np.pi)),
        ("exp(-u$*u$/2)", np.sqrt(2 * np.pi)),
        ("1/cosh(u$)^2", 2),
        ("(tanh(u$ + 2) - tanh(u$ - 2))", 8),
        ("1/((1 + exp(-9*(u$ + 1)))*(1 + exp(9*(u$ - 1))))", 2),
        ("max(0, 1 - u$^2)", 4 / 3),
        ("exp(-abs(u$))", 2),
    )
    speed = dice.choose("(1 + x$)", "(1 + 2*s)", "(3 - x$)")
    return Part(
        rates={"x$": speed, "y$": f"a$/w$*{shape}*{speed}"},
        lines=["u$ = (x$ - c$)/w$"],
        parameters={"w$": width, "c$": centre, "a$": area},
        expected={"y$": area * integral},
    )


def two_branches(dice):
    """A dose of a drug binds at once to a target. The free amount is the positive root of a quadratic."""
    dose, target, affinity = dice.scale(1, 100), dice.scale(1, 30), dice.scale(1e-4, 1)
    balance = dice.choose("(y$ - f$)*(k$ + f$) - r$*f$", "y$ - f$ - r$*f$/(k$ + f$)")
    excess = dose * np.exp(-0.5) - target - affinity
    return Part(
        rates={"y$": "-y$"},
        lines=["solv f$=0", f"0 = {balance}", "global 1 s - 0.5 {y$ = y$ + a$}"],
        parameters={"a$": dose, "r$": target, "k$": affinity},
        expected={"f$": (excess + np.sqrt(excess**2 + 4 * affinity * dose * np.exp(-0.5))) / 2},
        slack=1e-3 * dose,
    )


INGREDIENTS = [
    pulse,
    pulse_train,
    periodic_event,
    periodic_switch,
    kink,
    pole,
    oscillatory_instability,
    real_instability,
    trough,
    tiny_amounts,
    fast_output,
    zero_over_zero,
    radical,
    algebraic,
    absent_species,
    large_block,
    trough_near_a_level,
    tiny_operand,
    state_pulse,
    two_branches,
]
