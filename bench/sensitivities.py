"""The time of a solve with p sensitivities, as a multiple of a plain one's, at the same tolerances."""

import statistics
from pathlib import Path

import numpy as np
import stiffsweep

PROBLEMS = Path(__file__).parent.parent / "examples/problems"
SYSTEMS, ROUNDS = 1024, 7


def measure(model: stiffsweep.Model, method: str, count: int) -> tuple[float, float]:
    """Seconds, and the mean of the steps."""
    names = list(model.parameters)
    sweep = {names[0]: model.parameters[names[0]] * np.linspace(0.7, 1.4, SYSTEMS)}
    options = {"compiler": "host", "threads": 1, "spot_check": 0, "stats": True, "progress": False}
    result = stiffsweep.solve(model, sweep, method=method, rtol=1e-6, sensitivity=names[:count], **options)
    assert (result.status == 0).all()
    return result.encoding["report"]["seconds"], result.steps.mean().item()


for name in ("hires", "pollu"):
    model = stiffsweep.Model.from_file(PROBLEMS / f"{name}.ode")
    for method in ("trbdf2", "rodas5p"):
        for count in (3, len(model.parameters)):
            ratios = [np.divide(measure(model, method, count), measure(model, method, 0)) for _ in range(ROUNDS)]
            time, steps = map(statistics.median, zip(*ratios, strict=True))
            print(
                f"{name} by {method}, p = {count}: {time:.1f} times the time, and {steps:.2f} times the steps",
                flush=True,
            )
