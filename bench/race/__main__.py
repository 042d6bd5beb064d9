"""Usage: python -m race [PROBLEM...] [variants]. With BASELINE set to another build folder, that build enters too."""

import os
import statistics
import sys
from functools import cache, partial

import numpy as np
import peer_problems

from race import compiled, kinetics, ours, taylor, variants
from race.contest import CHECKED, Contestant, Entry, Problem, calibrate, judge

TARGETS = (1e-3, 1e-6)
ROUNDS = 9
MILDLY_STIFF = {"pendulum", "bruss", "neuron"}  # explicit methods enter
POSITIVE_POLYNOMIALS = {"robertson", "hires", "orego", "pollu", "bruss"}  # MICM enters


def contestants_for(problem: Problem, baseline: ours.Baseline | None) -> list[Contestant]:
    methods = [method for method in ours.METHODS if method not in ours.EXPLICIT or problem.name in MILDLY_STIFF]
    return [
        *compiled.contestants(problem),
        *(taylor.contestants(problem) if problem.name in MILDLY_STIFF else []),
        *(kinetics.contestants(problem) if problem.name in POSITIVE_POLYNOMIALS else []),
        *(ours.contestant(problem, method, method=method) for method in methods),
        ours.automatic(problem),
        *(baseline.contestant(problem, method) for method in methods if baseline and method in ours.OF_FIRST_RELEASE),
    ]


def race(problem: Problem, baseline: ours.Baseline | None) -> list[Entry]:
    reference = ours.contestant(problem, "", method="rodas5p", max_steps=1e7)
    exact, _ = reference.solve(problem.parameters[:CHECKED], 1e-12)
    assert np.isfinite(exact).all()
    entries = []
    for contestant in contestants_for(problem, baseline):
        accuracy_at = cache(partial(judge, contestant, problem, exact))
        for target in TARGETS:
            if accuracy := calibrate(accuracy_at, target):
                entries.append(Entry(problem, target, contestant, accuracy))
            else:
                print(f"{problem.name:<11}{target:<8.0e}{contestant.name:<18}does not qualify")
    for _ in range(1 + ROUNDS):
        for entry in entries:
            entry.time()
    for entry in sorted(entries, key=lambda entry: (-entry.target, entry.seconds)):
        found = entry.accuracy
        print(
            f"{problem.name:<11}{entry.target:<8.0e}{entry.contestant.name:<18}{found.rtol:>9.1e}{found.median:>9.1e}"
            f"{found.tail:>9.1e}{found.failures:>9}{1e6 * entry.seconds:>13.2f}",
            flush=True,
        )
    return entries


def summarize(entries: list[Entry]) -> None:
    figures = "{:>10.2f}{:>10.2f}{:>15.2f}{:>15.2f}"
    print(f"\n{'':<19}fastest peer      our best   over peer    trbdf2  over baseline    auto's time")
    for target in TARGETS:
        rows = []
        for name in dict.fromkeys(entry.problem.name for entry in entries):
            cell = sorted((e for e in entries if (e.problem.name, e.target) == (name, target)), key=lambda e: e.seconds)
            fastest = {entry.contestant.team: entry for entry in reversed(cell)}
            peer, best = fastest["peer"], fastest["ours"]
            default = next((entry.seconds for entry in cell if entry.contestant.name == "trbdf2"), np.nan)
            others = [fastest[team].seconds if team in fastest else np.nan for team in ("baseline", "auto")]
            rows.append(
                [peer.seconds / best.seconds, peer.seconds / default, *(other / best.seconds for other in others)]
            )
            names = f"{name:<11}{target:<8.0e}{peer.contestant.name:<18}{best.contestant.name:<10}"
            print(names + figures.format(*rows[-1]))
        means = [statistics.geometric_mean(column) for column in zip(*rows, strict=True)]
        print(f"{'geometric mean':<47}" + figures.format(*means))


def main() -> None:
    problems = {rhs.__name__: Problem(rhs) for rhs in peer_problems.PROBLEMS}
    choices = [*problems, "variants"]
    chosen = sys.argv[1:] or choices
    if not set(chosen) <= set(choices):
        sys.exit("the choices are " + ", ".join(choices))
    # The baseline is another process, and must get the very core that we do.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    baseline = ours.Baseline(os.environ["BASELINE"]) if "BASELINE" in os.environ else None
    print("problem    target  solver                 rtol   median      90%   failed  µs a system")
    if entries := [entry for name in chosen if name in problems for entry in race(problems[name], baseline)]:
        summarize(entries)
    if "variants" in chosen:
        os.sched_setaffinity(0, cores)
        variants.report(problems["robertson"], problems["neuron"], ROUNDS)


main()
