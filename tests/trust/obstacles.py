"""Small problems with known solutions that do not mislead a solver, but may stop it.

They are written like those of ingredients.py, which explains the notation.
"""

import numpy as np
from ingredients import Part


def vanishing_slope(dice):
    """The rate is finite throughout, but the chain rule meets 0 times infinity, or an exponential overflows."""
    order, rate, sharpness = dice.between(4, 25), dice.between(100, 300), dice.scale(2e3, 2e4)
    corner, level = dice.between(0.2, 0.8), dice.scale(0.1, 10)
    formula, integral = dice.choose(
        ("exp(ln(k$) + n$*ln(k$*x$) - k$*x$ - lgamma(n$ + 1))", 1),
        ("1/(1 + m$/x$)", 1 - level * np.log(1 + 1 / level)),
        ("1/(1/m$ + 1/x$)", level * (1 - level * np.log(1 + 1 / level))),
        ("ln(1 + exp(b$*(x$ - c$)))/b$", (1 - corner) ** 2 / 2),
        ("exp(b$*(x$ - c$))/(1 + exp(b$*(x$ - c$)))", 1 - corner),
        ("ln(cosh(b$*(x$ - c$)))/b$", (corner**2 + (1 - corner) ** 2) / 2),
    )
    return Part(
        rates={"x$": "1", "y$": formula},
        parameters={"n$": order, "k$": rate, "b$": sharpness, "c$": corner, "m$": level},
        expected={"y$": integral},
    )


def late_restart(dice):
    """A switch starts a transient that is over before the time has changed in its last digit."""
    level, edge = dice.scale(0.01, 100), dice.between(0.1, 0.9)
    source = dice.choose("a$*heav(s - c$)", "if(s>c$)then(a$)else(0)")
    return Part(
        rates={"v$": "(u$ - v$)/w$", "q$": "v$*(u$ - v$)/w$"},
        lines=[f"u$ = {source}"],
        parameters={"a$": level, "c$": edge, "w$": dice.scale(1e-20, 1e-13)},
        expected={"v$": level, "q$": level**2 / 2},
    )


def small_unknown(dice):
    """A strong acid is titrated beyond its equivalence point."""
    acid, excess = dice.scale(0.01, 1), dice.between(0.1, 1)
    balance = dice.choose("h$ + b$ - a$ - 1e-14/h$", "h$^2 + (b$ - a$)*h$ - 1e-14", "1e-14/h$ + a$ - h$ - b$")
    return Part(
        rates={"b$": "a$*(1 + e$)"},
        lines=[f"0 = {balance}", "solv h$=1", "aux ph$ = -log10(h$)"],
        parameters={"a$": acid, "e$": excess},
        expected={"ph$": 14 + np.log10(acid * excess)},
    )


def extinction(dice):
    """A state dies out for good: through many seasons of growth and decay, or in a finite time."""
    rate = dice.choose(
        "x$*k$*(cos(k$*s/10) - 0.5) - x$^2",
        "if(x$>0)then(-k$*x$^(-n$))else(0)",
        "-k$*heav(x$)/x$",
        "-k$*x$^n$",
    )
    return Part(
        rates={"x$": rate},
        initial={"x$": "1"},
        parameters={"k$": dice.between(2000, 4000), "n$": dice.between(0.1, 0.6)},
        expected={"x$": 0},
        slack=1e-6,
    )


def singular_start(dice):
    shape, speed = dice.between(0.4, 0.95), dice.scale(0.3, 3)
    rate, expected = dice.choose(
        ("k$*n$*x$^(n$ - 1)*(1 - y$)", 1 - np.exp(-speed)),
        ("k$/y$", np.sqrt(2 * speed)),
        ("k$*y$^(-n$)", ((1 + shape) * speed) ** (1 / (1 + shape))),
        ("k$ - n$*y$/x$", speed / (1 + shape)),
    )
    return Part(rates={"x$": "1", "y$": rate}, parameters={"n$": shape, "k$": speed}, expected={"y$": expected})


def flow_at_rest(dice):
    """Two tanks level out through an orifice, and stay level."""
    first, second = dice.between(0.5, 3), dice.between(0.5, 3)
    flow = dice.choose(
        ["q$ = sign(a$ - b$)*sqrt(abs(a$ - b$))"],
        ["q$ = (a$ - b$)/sqrt(abs(a$ - b$))"],
        ["q$ = if(a$>b$)then(sqrt(a$ - b$))else(-sqrt(b$ - a$))"],
        ["q$ = sqrt(max(a$ - b$, 0)) - sqrt(max(b$ - a$, 0))"],
    )
    return Part(
        rates={"a$": "-k$*q$", "b$": "k$*q$"},
        initial={"a$": "p$", "b$": "r$"},
        lines=flow,
        parameters={"p$": first, "r$": second, "k$": dice.scale(3, 300)},
        expected={"a$": (first + second) / 2, "b$": (first + second) / 2},
    )


def dry_friction(dice):
    """Each half swing of a block on a spring loses 2 f of its amplitude. It sticks once that is below f."""
    friction, swings = dice.scale(0.01, 1), np.round(dice.between(0.5, 8.5))
    rest = friction * dice.between(-0.9, 0.9)
    direction = dice.choose("sign(v$)", "v$/abs(v$)", "(2*heav(v$) - 1)", "if(v$<0)then(-1)else(1)")
    return Part(
        rates={"x$": "40*v$", "v$": f"-40*(x$ + f$*{direction})"},
        initial={"x$": "a$"},
        parameters={"f$": friction, "a$": 2 * swings * friction + rest},
        expected={"x$": (-1) ** swings * rest, "v$": 0},
        slack=0.03 * friction,
    )


def full_bucket(dice):
    """The inflow 8 - 10 s fills a bucket, overflows, and turns into an outflow at s = 0.8."""
    height = dice.between(0.5, 3)
    is_full = dice.choose("heav(h$ - m$)", "(1 - (h$<m$))", "((h$/m$)>1)")
    return Part(
        rates={"h$": "8 - 10*s - 9*o$"},
        lines=[f"o$ = {is_full}", "aux spill$ = 9*o$"],
        summaries=["mean:spill$"],
        parameters={"m$": height},
        expected={"h$": height - 0.2, "mean:spill$": 3.2 - height},
    )


OBSTACLES = [
    vanishing_slope,
    late_restart,
    small_unknown,
    extinction,
    singular_start,
    flow_at_rest,
    dry_friction,
    full_bucket,
]
