"""Runs the SBML Test Suite's semantic cases, or a set of BioModels, and compares the values.

    tests/check_sbml.py suite FOLDER [--backend B] [--sample N] [--only CASE ...]
    tests/check_sbml.py biomodels FOLDER [--backend B] [--sample N] [--only ID ...]

FOLDER may be a .tar.xz of it. docs/sbml.md says what each holds. It fails on any wrong value with the status ok, or
if too few cases pass.
"""

import argparse
import json
import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stiffsweep
from harness import unpacked


@dataclass
class Case:
    name: str
    model: Path
    tags: set
    in_scope: bool
    """Otherwise it only must not be wrong."""
    options: dict
    expected: np.ndarray
    """A row for each time."""
    allowed: np.ndarray


def suite_cases(folder):
    for number, entry in json.loads((folder / "index.json").read_text()).items():
        lines = (folder / number / f"{number}-settings.txt").read_text().splitlines()
        settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
        ids = {key: settings[key].replace(",", " ").split() for key in ("variables", "amount", "concentration")}
        kinds = {name: f"{kind}:" for kind in ("amount", "concentration") for name in ids[kind]}
        start, duration = float(settings["start"] or 0), float(settings["duration"] or 1)
        steps = int(settings["steps"] or 1)
        rows = (folder / number / f"{number}-results.csv").read_text().splitlines()[1:]
        expected = np.array([[float(cell) for cell in row.split(",")[1:]] for row in rows if row.strip()])
        options = {
            "t_end": start + duration,
            "save_at": [*(start + duration * i / steps for i in range(steps)), start + duration],
            "select": [kinds.get(name, "") + name for name in ids["variables"]],
            "rtol": 1e-8,
            "atol": min(1e-12, float(settings["absolute"]) * 1e-3),
        }
        allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(expected)
        tags = {*entry["componentTags"], *entry["testTags"]}
        for file in filter(None, (entry["model"], entry.get("olderModel"))):
            name = number if file == entry["model"] else Path(file).stem
            yield Case(name, folder / number / file, tags, not entry["leftOutFor"], options, expected, allowed)


def biomodels_cases(folder):
    for name, entry in json.loads((folder / "expected.json").read_text()).items():
        if entry["status"] != "ok":
            continue
        kinds = ["" if kind == "value" else f"{kind}:" for kind in entry["kinds"]]
        options = {
            "t_end": entry["horizon"],
            "save_at": entry["times"],
            "select": [kind + name for kind, name in zip(kinds, entry["ids"], strict=True)],
            "rtol": 1e-8,
            "atol": 1e-14,
        }
        allowed = 1e-4 * np.array([scale or 1 for scale in entry["maxAbs"]])
        yield Case(
            name, folder / f"{name}.xml", {*entry["features"]}, True, options, np.array(entry["values"]), allowed
        )


def outcome(case, backend, method):
    """One of passed, refused, failed and wrong, and a remark."""
    warnings.simplefilter("ignore")
    try:
        options = case.options | {"backend": backend, "method": method, "threads": 1, "spot_check": 0, "max_steps": 1e7}
        result = stiffsweep.solve(case.model, **options)
    except stiffsweep.InputError as error:
        return "refused", str(error)
    if (status := stiffsweep.Status(result["status"].item())) != stiffsweep.Status.ok:
        return "failed", f"{status.name} at t = {result['t_reached'].item()}"
    values = np.stack([result[name].values[0] for name in list(result.data_vars)[: case.expected.shape[1]]], axis=1)
    with np.errstate(invalid="ignore"):
        close = np.isfinite(case.expected) & (np.abs(values - case.expected) <= case.allowed)
    wrong = ~(close | (values == case.expected) | (np.isnan(values) & np.isnan(case.expected)))
    if not wrong.any():
        return "passed", ""
    row, column = np.argwhere(wrong)[0]
    place = f"{case.options['select'][column]} at t = {case.options['save_at'][row]}"
    return "wrong", f"{place} is {values[row, column]}, not {case.expected[row, column]}"


def sample_of(cases, size):
    """The cases in scope that add the most tags, and once all tags are covered, others spread evenly."""
    cases = [case for case in cases if case.in_scope]
    chosen, missing = {}, {tag for case in cases for tag in case.tags}
    while missing and len(chosen) < size:
        best = max(cases, key=lambda case: len(case.tags & missing))
        chosen[best.name] = best
        missing -= best.tags
    print(f"{len(chosen)} cases cover all tags but {len(missing)}")
    rest = [case for case in cases if case.name not in chosen]
    count = min(size - len(chosen), len(rest))
    return [*chosen.values(), *(rest[i * len(rest) // count] for i in range(count))]


def check(arguments, folder):
    make_cases, least_share = (suite_cases, 0.99) if arguments.kind == "suite" else (biomodels_cases, 0.97)
    cases = [case for case in make_cases(folder) if not arguments.only or case.name in arguments.only]
    if arguments.sample:
        cases = sample_of(cases, arguments.sample)
    tallies = {"in scope": Counter(), "in older levels": Counter(), "out of scope": Counter()}
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = [pool.submit(outcome, case, arguments.backend, arguments.method) for case in cases]
        for case, future in zip(cases, outcomes, strict=True):
            verdict, remark = future.result()
            group = "out of scope" if not case.in_scope else "in older levels" if "-" in case.name else "in scope"
            tallies[group][verdict] += 1
            if verdict != "passed" and (case.in_scope or verdict != "refused"):
                print(f"{case.name}: {verdict}: {remark}", flush=True)
    for group, tally in tallies.items():
        if tally:
            print(f"{group}: " + ", ".join(f"{count} {verdict}" for verdict, count in tally.most_common()))
    enough = all(
        tallies[key]["passed"] >= least_share * tallies[key].total() for key in ("in scope", "in older levels")
    )
    return bool(cases) and enough and not any(tally["wrong"] for tally in tallies.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["suite", "biomodels"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--backend", default="reference")
    parser.add_argument("--method", default="rodas5p")
    parser.add_argument("--sample", type=int, help="this many cases, which cover as many tags as they can")
    parser.add_argument("--only", nargs="+")
    arguments = parser.parse_args()
    with unpacked(arguments.folder) as folder:
        return check(arguments, folder)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
