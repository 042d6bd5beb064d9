"""Usage: python -m race.peak. The share of the core's peak that three problems reach, by Rodas4 on one core.

The work is that of the method alone: f, the Jacobian, the LU, the solves and the sums over the stages. It is counted
in the generated source. Step control, guards, and loading and storing the systems count as lost time.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import peer_problems

from race import ours
from race.contest import Problem

PROBLEMS, RTOL, SYSTEMS, ROUNDS = ("robertson", "pollu", "bruss"), 1e-4, 4096, 9
SUMS_OF_STATE = 12 + 15
"""An attempt of Rodas4 has so many terms for each state, in its arguments and in its couplings."""

PEAK = """
#include <chrono>
#include <cstdio>
#include <immintrin.h>
#ifdef __AVX512F__
using Vector = __m512d;
#else
using Vector = __m256d;
#endif
int main(int one, char**) {
  constexpr int chains = 12, rounds = 20'000'000;
  Vector x[chains], factor = Vector{} + one;
  for (int k = 0; k < chains; ++k) x[k] = Vector{} + k;
  const auto start = std::chrono::steady_clock::now();
  for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (int k = 0; k < chains; ++k) x[k] = x[k] * factor + factor;
  }
  for (int k = 0; k < chains; ++k) asm volatile("" : : "v"(x[k]));
  const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
  std::printf("%g", 1.0 * chains * rounds * sizeof(Vector) / sizeof(double) / time.count());
}
"""
"""This program prints the multiply-adds that the core makes in a second, when none of them waits for another."""


def products_of(source: str, function: str) -> int:
    """Counts what needs the multiplier in one function. A division or a reciprocal counts as one product."""
    body = re.search(rf"void {function}\(.*?\n}}\n", source, re.DOTALL)[0]
    return len(re.findall(r" v\d+ = .*(?:fma\(|reciprocal\(| [*/] )", body))


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(
            ["g++", "-O2", "-march=native", "-xc++", "-", "-o", folder / "peak"], input=PEAK.encode(), check=True
        )
        # A compiler that keeps a copy of what it is given shows the generated source.
        (folder / "compiler").write_text('#!/bin/sh\ncp model.cpp "$(dirname "$0")"\nexec g++ "$@"\n')
        (folder / "compiler").chmod(0o755)
        os.environ["STIFFSWEEP_CXX"] = str(folder / "compiler")
        peak = max(float(subprocess.check_output(folder / "peak")) for _ in range(ROUNDS))
        print(f"the core's peak is {peak / 1e9:.1f} billion multiply-adds a second")
        print("problem    products of an attempt   share of the peak   without the guards")
        for problem in (Problem(rhs) for rhs in peer_problems.PROBLEMS if rhs.__name__ in PROBLEMS):
            rows, options = problem.parameters[:SYSTEMS], ours.options_for(problem, RTOL) | {"method": "rodas4"}
            counted = ours.solved(problem.text, rows, options | {"stats": True, "compiler": "builtin"})
            attempts = float((counted.steps + counted.error_failures + counted.newton_failures).sum())
            contestants = [ours.contestant(problem, "", method="rodas4", guards=guards) for guards in (True, False)]
            seconds = [min(each.solve(rows, RTOL)[1] for _ in range(ROUNDS)) for each in contestants]
            source = (folder / "model.cpp").read_text()
            calls = {"rhs": 6, "solve": 6, "jacobian": 1, "factor": 1}
            products = SUMS_OF_STATE * len(problem.initial) + sum(n * products_of(source, x) for x, n in calls.items())
            shares = "".join(f"{products * attempts / time / peak:>21.0%}" for time in seconds)
            print(f"{problem.name:<11}{products:>21}{shares}")


if __name__ == "__main__":
    main()
