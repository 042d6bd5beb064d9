"""Usage: python -m race.biomodels FOLDER. Sweeps of BioModels, and the first result of each, against libRoadRunner."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import roadrunner
import stiffsweep
from scipy.stats import qmc

from race.contest import CHECKED, Contestant, Entry, Rows, calibrate, judge

MODELS, SWEPT, ROUNDS = 10, 4, 5
MOST_STEPS = 10_000
TARGETS = (1e-3, 1e-6)
METHODS = ("trbdf2", "rodas3", "rodas4", "rodas5", "rodas5p", "tsit5", "dop853")
# What changes in a run, and no more: the parameters that events assign to are among it.
RESET = sum(
    getattr(roadrunner.SelectionRecord, x) for x in ("TIME", "RATE", "FLOATING", "BOUNDARY", "GLOBAL_PARAMETER")
)
PROGRAM = Path(stiffsweep.__file__).parent / "bin/stiffsweep"


class BioModel:
    """A sweep of a few rate constants, each from half to twice its value."""

    def __init__(self, path: Path, facts: dict[str, Any]) -> None:
        self.name, self.t_end, self.states = path.stem, facts["horizon"], facts["states"]
        self.model = stiffsweep.Model.from_file(path)
        self.peer = roadrunner.RoadRunner(roadrunner.RoadRunner.getParamPromotedSBML(path.read_text()))
        kinds = list(zip(facts["kinds"], facts["ids"], strict=True))
        self.columns = [name if kind == "value" else f"{kind}:{name}" for kind, name in kinds]
        self.peer.selections = [f"[{name}]" if kind == "concentration" else name for kind, name in kinds]
        self.scale = 1e-3 * np.array([size or 1 for size in facts["maxAbs"]])
        self.swept = self._influential_parameters()
        factors = 2 ** (2 * qmc.Sobol(SWEPT, seed=0).random(1 << 15)[:, : len(self.swept)] - 1)
        self.parameters = factors * [self.model.parameters[name] for name in self.swept]

    def _influential_parameters(self) -> list[str]:
        """Spread over those that change the end state. The peer's reset would not repeat an initial assignment."""

        def peer_end(name: str, factor: float) -> Rows:
            self.swept = [name]
            return self.by_peer(np.array([[factor * self.model.parameters[name]]]), 1e-8, 1e-6)[0]

        ids = set(self.peer.model.getGlobalParameterIds())
        assignments = " ".join(re.findall(r"<initialAssignment.*?</initialAssignment>", self.model.text, re.DOTALL))
        found = [
            name
            for name, value in self.model.parameters.items()
            if value and name.replace(".", "_") in ids and not re.search(rf"\b{name}\b", assignments)
            if (abs(peer_end(name, 1.5) - peer_end(name, 1)) > self.scale).any()
        ]
        count = min(SWEPT, len(found))
        return [found[i * len(found) // count] for i in range(count)]

    def solve(self, table: pd.DataFrame, **options: Any) -> tuple[Rows, float]:
        usual = {"t_end": self.t_end, "compiler": "host", "threads": 1, "spot_check": 0, "max_steps": MOST_STEPS}
        result = stiffsweep.solve(self.model, table, progress=False, **(usual | {"select": self.columns} | options))
        states = np.stack([result[name].values[:, -1] for name in self.columns], axis=1)
        states[result.status.values != 0] = np.nan
        return states, result.encoding["report"]["seconds"]

    def by_us(self, rows: Rows, rtol: float, method: str, atol_share: float) -> tuple[Rows, float]:
        return self.solve(pd.DataFrame(rows, columns=self.swept), rtol=rtol, atol=rtol * atol_share, method=method)

    def by_peer(
        self, rows: Rows, rtol: float, atol_share: float, *, stiff: bool = True, bare: bool = False
    ) -> tuple[Rows, float]:
        """The time is that of its calls for each system; or if `bare`, that of the one which integrates."""
        model, integrator = self.peer.model, self.peer.integrator
        integrator.relative_tolerance, integrator.absolute_tolerance = rtol, rtol * atol_share
        integrator.maximum_num_steps, integrator.stiff = MOST_STEPS, stiff
        self.peer.resetAll()
        ids = model.getGlobalParameterIds()
        slots = np.array([ids.index(name.replace(".", "_")) for name in self.swept], dtype=np.int32)
        states, integrating = np.full((len(rows), len(self.columns)), np.nan), 0.0
        start = time.perf_counter()
        for i, row in enumerate(rows):
            self.peer.reset(RESET)
            model.setGlobalParameterValues(slots, row)
            integrator.restart(0)
            before = time.perf_counter()
            with suppress(RuntimeError):
                integrator.integrate(0, self.t_end)
                integrating += time.perf_counter() - before
                states[i] = self.peer.getSelectedValues()
        return states, integrating if bare else time.perf_counter() - start


def race(model: BioModel) -> list[list[float]]:
    """For each target: the peer's best time over our best; the same for its integrator alone; and over our default."""
    table = pd.DataFrame(model.parameters[:CHECKED], columns=model.swept)
    exact, _ = model.solve(table, rtol=1e-10, atol=1e-10 * model.scale.min(), method="rodas5p", max_steps=1e6)
    contestants = []
    # The peer multiplies atol by a state's initial value, unless that is 0.
    shares = (1e-1, 1e-3, 1e-6, np.median(model.scale), model.scale.min())
    # Its Adams method is the counterpart of our explicit ones.
    for share, stiff in [*product(shares, [True]), (1e-3, False)]:
        by_peer = partial(model.by_peer, atol_share=share, stiff=stiff)
        contestants += [Contestant("peer", "peer", by_peer), Contestant("bare", "bare", partial(by_peer, bare=True))]
    for share, method in product((np.median(model.scale), model.scale.min()), METHODS):
        contestants.append(Contestant(method, "ours", partial(model.by_us, method=method, atol_share=share), 512))
    entries = []
    for contestant in contestants:
        accuracy_at = cache(partial(judge, contestant, model, exact))
        entries += [Entry(model, x, contestant, found) for x in TARGETS if (found := calibrate(accuracy_at, x))]
    for _ in range(1 + ROUNDS):
        for entry in entries:
            entry.time()
    ratios = []
    for target in TARGETS:
        cell = sorted((entry for entry in entries if entry.target == target), key=lambda entry: -entry.seconds)
        seconds = {key: entry.seconds for entry in cell for key in (entry.contestant.name, entry.contestant.team)}
        peer, bare, best, default = (seconds.get(key, np.nan) for key in ("peer", "bare", "ours", "trbdf2"))
        ratios.append([peer / best, bare / best, peer / default])
        method = next(entry.contestant.name for entry in reversed(cell) if entry.contestant.team == "ours")
        times = f"{model.name} {model.states:>6} {target:>7.0e} {1e6 * peer:>9.1f} {1e6 * best:>9.2f} {method:<8}"
        print(times + "".join(f"{ratio:>10.1f}" for ratio in ratios[-1]), flush=True)
    return ratios


def first_result(path: Path, t_end: float) -> tuple[float, float, float]:
    """The seconds until our command prints its row, and until it ends, with an empty cache; and the peer's load."""
    with tempfile.TemporaryDirectory() as cache_folder:
        environment = os.environ | {"STIFFSWEEP_CACHE_DIR": cache_folder}
        words = [PROGRAM, "run", path, "--t-end", str(t_end)]
        start = time.perf_counter()
        with subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as command:
            assert command.stdout.readline() and command.stdout.readline()
            printed = time.perf_counter() - start
        ended = time.perf_counter() - start
    start = time.perf_counter()
    roadrunner.RoadRunner(str(path))
    return printed, ended, time.perf_counter() - start


def read_facts(folder: Path) -> dict[str, dict[str, Any]]:
    """Returns what is known of each model that the peer can solve."""
    return {name: x for name, x in json.loads((folder / "expected.json").read_text()).items() if x["status"] == "ok"}


def chosen_models(facts: dict[str, dict[str, Any]]) -> list[str]:
    """Takes the first model of each size among those that move, and returns an even spread of those sizes."""
    by_size = {x["states"]: name for name, x in reversed(facts.items()) if x["largestChange"] > 0.5 and x["states"] > 1}
    sizes = sorted(by_size)
    return [by_size[sizes[round(i * (len(sizes) - 1) / (MODELS - 1))]] for i in range(MODELS)]


def main() -> None:
    folder = Path(sys.argv[1])
    warnings.simplefilter("ignore")
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    facts = read_facts(folder)

    times = np.array([first_result(folder / f"{name}.xml", x["horizon"]) for name, x in facts.items()])
    print(f"medians over {len(times)} models; the peer loads one in {np.median(times[:, 2]):.3f} s")
    for what, ours in zip(("our first result", "our whole command"), times.T, strict=False):
        print(f"{what}: {np.median(ours):.3f} s, and {np.median(ours / times[:, 2]):.2f} times the load")

    print("model           states  target  peer, µs  ours, µs method   over peer over bare    trbdf2")
    ratios = np.array([race(BioModel(folder / f"{name}.xml", facts[name])) for name in chosen_models(facts)])
    for target, columns in zip(TARGETS, ratios.transpose(1, 2, 0), strict=True):
        means = [statistics.geometric_mean(column[np.isfinite(column)]) for column in columns]
        print(f"{f'geometric mean at {target:.0e}':<59}" + "".join(f"{mean:>10.1f}" for mean in means))


if __name__ == "__main__":
    main()
