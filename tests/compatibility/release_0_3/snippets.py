"""A user's script, written against release 0.3. It uses what that release added, on y' = source - k y."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import stiffsweep


def check(values, exact):
    np.testing.assert_allclose(np.squeeze(values), exact, rtol=0, atol=1e-5)


k = np.array([1.0, 2.0])

# A stepper advances cells in place, and a pickle of it does the same.
stepper = stiffsweep.Stepper("decay.ode", inputs=["k"], method="rodas4", rtol=1e-8, stats=True)
stored_stepper, stored_solver = pickle.loads(Path("prepared.pickle").read_bytes())
for each in (stepper, stored_stepper):
    y, h = np.ones((2, len(each.states))), np.zeros(2)
    status = each.advance(y, 0, np.array([1.0, 2.0]), k[:, None], h=h, source=np.array([[0.0], [2.0]]))
    assert not status.any() and (h > 0).all() and each.counters.shape == (2, 7)
    check(y, [np.exp(-1), 1])
check(stored_solver(k[:, None]).y[:, 0, 0], np.exp(-k))

# Records come as a DataFrame, and the results have a dimension for the observations.
result = stiffsweep.solve("decay.ode", records=pd.read_csv("trial.csv"), observe="y", rtol=1e-8, compiler="builtin")
check(result.t[1], [0, 1, 2])
check(result.y[1, :2], [1, np.exp(-2) + 3 * np.exp(-1)])
check(result.chi2[0], (3 * np.exp(-1) - 1.5) ** 2)

# An ensemble gathers the summaries of a window.
options = {"t_end": 2, "reduce": ["integral:y"], "reduce_to": 1, "lyapunov": True, "rtol": 1e-8}
table = stiffsweep.ensemble("decay.ode", {"k": k}, quantiles=[0.5], **options).set_index("name")
assert list(table.columns) == ["t", "count", "mean", "sd", "min", "max", "q0.5"] and table.attrs["left_out"] == 0
check(table["mean"][["integral:y", "lyapunov"]], [np.mean((1 - np.exp(-k)) / k), -1.5])

# Both kinds of mechanism are models.
gas = {"phase": "gas", "reactor": "constant-volume", "mixture": "A:1,B:1"}
check(stiffsweep.solve("isomers.yaml", {"multiplier:1": k}, t_end=1, rtol=1e-8, **gas)["Y:A"], np.exp(-2 * k) / 2)
check(stiffsweep.solve("isomers.def", {"TEMP": 150 * k}, t_end=1, rtol=1e-8).A, np.exp(-k))
print("all well")
