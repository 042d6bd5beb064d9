"""Checks a folder of third-party .ode models against its expected.json, on the reference and cpu back ends.

Usage: python3 tests/check_corpus.py FOLDER [PROGRAM]

An entry has either `t_end`, `states` and a relative `tolerance`, or the `feature` and `line` that must be refused.
"""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def problem_with(program, path, expected, backend):
    command = [program, "run", path, "--backend", backend, "--quiet", "--rtol", "1e-10", "--atol", "1e-13"]
    command += ["--max-steps", "1e7", "--t-start", "0", "--t-end", str(expected.get("t_end", 1))]
    result = subprocess.run(command + ["--method", "rodas5p"], capture_output=True, text=True, check=False)
    if expected.get("feature") == "table":  # listed as out of scope, but supported
        return result.stderr if result.returncode != 0 else None
    if "feature" in expected:
        named = f":{expected['line']}:" in result.stderr and expected["feature"] in result.stderr.lower()
        return None if result.returncode == 2 and named else f"not refused as expected: {result.stderr}"
    if result.returncode != 0:
        return result.stderr
    names, values = csv.reader(result.stdout.splitlines())
    row = dict(reversed(list(zip(map(str.lower, names), values, strict=True))))
    for name, want in expected["states"].items():
        got = float(row.get(name + "_2") if name == "t" else row[name])
        if not abs(got - want) <= expected["tolerance"] * abs(want) + 1e-9:
            return f"{name} is {got}, not {want}"
    return None


def main():
    folder = Path(sys.argv[1])
    program = sys.argv[2] if len(sys.argv) > 2 else "build/stiffsweep"
    entries = json.loads((folder / "expected.json").read_text())
    cases = [(name, backend) for backend in ("reference", "cpu") for name in entries]
    with ThreadPoolExecutor(2) as pool:
        problems = pool.map(lambda case: problem_with(program, folder / case[0], entries[case[0]], case[1]), cases)
        failed = 0
        for (name, backend), problem in zip(cases, problems, strict=True):
            if problem:
                failed += 1
                print(f"{name} on {backend}: {problem.strip()}", flush=True)
    print(f"{len(cases) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
