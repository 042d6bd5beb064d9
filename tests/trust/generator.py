"""Composes seeded problems from the ingredients, solves them at the default tolerances, and lists what is not right.

Usage: PYTHONPATH=build/python build/venv/bin/python tests/trust/generator.py BACKEND FIRST_SEED END_SEED
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import stiffsweep
from ingredients import (
    INGREDIENTS,
    Dice,
    algebraic,
    kink,
    large_block,
    radical,
    tiny_amounts,
    tiny_operand,
    trough,
    two_branches,
)
from obstacles import OBSTACLES, small_unknown

RELATIVE_ERROR = 0.03  # far above what the tolerances leave, and far below what a missed feature costs


@dataclass
class Problem:
    title: str
    text: str
    options: dict
    expected: dict  # by column: the values, and their absolute slack
    may_be_doubtful: bool


def compose(seed, systems, ingredients=None):
    """Up to three ingredients side by side, on a time axis of any origin, unit and direction."""
    dice = Dice(seed, systems)
    companions = [dice.choose(*INGREDIENTS) for _ in range(dice.choose(0, 0, 1, 2))]
    ingredients = ingredients or [INGREDIENTS[seed % len(INGREDIENTS)], *companions]
    span = float(dice.scale(1e-6, 1e6)[0]) * dice.choose(1, 1, 1, -1)
    start = span * dice.choose(0, 0, -0.37, 12.3)
    lines = [
        f"par span={span!r}, origin={start!r}",
        dice.choose("s = (t - origin)/span", "s = t/span - origin/span", "s' = 1/span"),
    ]
    methods = ["trbdf2", "trbdf2", "rodas4", "rodas5p", "rodas3", "rodas5", "radau5"]
    if not {algebraic, two_branches, small_unknown} & set(ingredients):
        methods += ["sdirk4", "esdirk4", "rosenbrock23"]
    # Rodas3 samples only the ends of a step, and so can use up its attempts on a very stiff stop.
    methods = [method for method in methods if method != "rodas3" or kink not in ingredients]
    options = {"t_start": start, "t_end": start + span, "method": dice.choose(*methods), "params": {}, "reduce": []}
    expected = {}
    for number, ingredient in enumerate(ingredients):
        part = ingredient(dice)
        own = [f"par {name}=1" for name in part.parameters] + part.lines
        own += [f"{state}' = ({rate})/span" for state, rate in part.rates.items()]
        own += [f"init {state}={value.replace(' ', '')}" for state, value in part.initial.items()]
        mark = str(number)
        lines += [line.replace("$", mark) for line in own]
        options["params"] |= {name.replace("$", mark): values for name, values in part.parameters.items()}
        options["reduce"] += [summary.replace("$", mark) for summary in part.summaries]
        expected |= {name.replace("$", mark): (value, part.slack) for name, value in part.expected.items()}
    # Relative control takes away the allowance of a radical, and an algebraic state cannot pass through 0 under it.
    cuts_atol, needs_atol = {trough, tiny_amounts, tiny_operand, large_block}, {radical, algebraic, two_branches}
    may_be_doubtful = bool(cuts_atol & set(ingredients) and needs_atol & set(ingredients))
    title = f"seed {seed} ({', '.join(ingredient.__name__ for ingredient in ingredients)}) by {options['method']}"
    return Problem(title, "\n".join(lines), options, expected, may_be_doubtful)


def complaints(problem, **options):
    """A line for each column that is wrong in a system that is `ok`, and one for each other status."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stiffsweep.FailedSystemsWarning)
        result = stiffsweep.solve(problem.text, **problem.options, **options, spot_check=0, progress=False)
    status = result.status.values
    allowed = [stiffsweep.Status.ok] + [stiffsweep.Status.doubtful] * problem.may_be_doubtful
    unwanted = [code for code in stiffsweep.Status if code in status and code not in allowed]
    found = [f"{np.sum(status == code)} {code.name}" for code in unwanted]
    for name, (value, slack) in problem.expected.items():
        got, wanted = result[name].values.ravel(), np.broadcast_to(value, status.shape)
        wrong = np.flatnonzero((status == 0) & ~(abs(got - wanted) <= RELATIVE_ERROR * abs(wanted) + slack))
        if wrong.size:
            found.append(f"{wrong.size} WRONG: {name} of system {wrong[0]} is {got[wrong[0]]}, not {wanted[wrong[0]]}")
    return [f"{problem.title}: {line}" for line in found]


def main():
    backend, seeds = sys.argv[1], range(int(sys.argv[2]), int(sys.argv[3]))
    failed = 0
    for seed in seeds:
        systems = 64 if backend == "cpu" else 4
        lines = complaints(compose(seed, systems), backend=backend)
        lines += complaints(compose(seed, systems, [OBSTACLES[seed % len(OBSTACLES)]]), backend=backend)
        failed += bool(lines)
        print(*(line + "\n" for line in lines), sep="", end="", flush=True)
    print(f"{len(seeds) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
