"""A user's script, written against release 0.1: the snippets of its manual, and what they gave."""

import numpy as np
import stiffsweep

grid = {"k1": np.geomspace(0.004, 0.4, 50), "k3": "1e3:1e5:40:log"}
result = stiffsweep.solve("examples/robertson.ode", grid, save_at=[1, 1e5])
assert result.y1.dims == ("k1", "k3", "t")
assert (result.status == stiffsweep.Status.ok).all()
assert list(result.data_vars) == ["y1", "y2", "y3", "t_reached", "status"]
assert {"stiffsweep_format", "stiffsweep_version", "backend", "model", "options", "set", "sweep"} <= set(result.attrs)
assert result.encoding["report"]["solved"] == 2000


def oscillator(t, y, p):
    x, v = y
    push = np.where(t < 5, p["force"] * np.sin(t), 0)
    return [v, p.mu * (1 - x**2) * v - x + push]


model = stiffsweep.Model.from_function(oscillator, y0={"x": 2, "v": 0}, p={"mu": 100, "force": 1})
result = stiffsweep.solve(model, {"mu": [10, 100]}, t_end=50, backend="reference")
assert (result.status == 0).all() and model.parameters == {"mu": 100, "force": 1}
assert stiffsweep.Model.from_text(model.text).states == {"x": 2, "v": 0}

impacts = stiffsweep.events("examples/bouncing_ball.ode", t_end=1, backend="reference")
assert list(impacts.columns) == ["system", "event", "t", "height", "v"]
assert abs(impacts.t[0] - np.sqrt(2 / 9.81)) < 1e-6
print("all well")
