"""--accuracy against an independent solver, and what Python says about accuracy."""

import numpy as np
import pytest
import stiffsweep
from harness import EXAMPLES, rows_of
from harness import stiffsweep as program
from scipy.integrate import solve_ivp


def van_der_pol(t, y, mu):
    return [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]]


def oregonator(t, y, s):
    return [s * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])), (y[2] - (1 + y[0]) * y[1]) / s, 0.161 * (y[0] - y[2])]


def robertson(t, y, k):
    slow, fast = k * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [-slow, slow - fast, fast]


def pendulum(t, y, k):
    theta, omega, r, v = y
    return [omega, -(2 * v * omega + 9.81 * np.sin(theta)) / r, v, 9.81 * np.cos(theta) - k * (r - 1) + r * omega**2]


@pytest.mark.parametrize(
    ("function", "y0", "t_end", "low", "high"),
    [
        (pendulum, [1, 2, 1, 0], 5, 10, 1000),
        (van_der_pol, [2, 0], 200, 10, 100),
        (oregonator, [1, 2, 3], 360, 40, 150),
        (robertson, [1, 0, 0], 1e5, 0.004, 0.4),
    ],
)
def test_the_results_are_within_the_accuracy(function, y0, t_end, low, high):
    model = stiffsweep.Model.from_function(lambda t, y, p: function(t, y, p[0]), y0, [low], (0, t_end))
    result = stiffsweep.solve(model, {"p0": np.geomspace(low, high, 201)}, accuracy=1e-4, backend="cpu")
    assert (result.status == 0).all() and (result.error <= 1e-4).all()
    for system in (result.isel(p0=i, t=0) for i in range(0, 201, 50)):
        exact = solve_ivp(function, (0, t_end), y0, "LSODA", args=(float(system.p0),), rtol=1e-12, atol=1e-16).y[:, -1]
        values = np.array([system[name] for name in model.states])
        assert (abs(values - exact) <= 1e-4 * (abs(exact) + 1e-5)).all()


def test_the_error_column_stands_before_the_status_and_keeps_its_name(tmp_path):
    (tmp_path / "m.ode").write_text("init y=1\ny' = -y\naux error = y - exp(-t)")
    (row,) = rows_of(program("run m.ode --backend reference --t-end 1 --accuracy 1e-6 --stats").stdout)
    assert list(row)[:7] == ["system", "t", "y", "error_2", "error", "status", "steps"]
    assert abs(float(row["error_2"])) < float(row["error"]) < 1e-6


def test_a_store_with_an_accuracy_resumes_only_as_such():
    run = ("run", EXAMPLES / "robertson.ode", "--backend reference --sweep k1=0.01:1:4 --chunk 2 -o s.zarr")
    program(*run, "--accuracy 1e-3 --shard 0/2")
    assert "--accuracy was 0.001" in program(*run, "--resume --method rodas5p", code=2).stderr
    assert "kept 2" in program(*run, "--accuracy 1e-3 --resume --spot-check 1").stderr


def test_a_poor_spot_check_warns():
    with pytest.warns(stiffsweep.AccuracyWarning, match="accuracy="):
        result = stiffsweep.solve(EXAMPLES / "pendulum.ode", {"k": "10:1000:4"}, t_end=20, spot_check=2, backend="cpu")
    assert result.encoding["report"]["spot_check"]["systems"] == 2


def test_the_statuses_are_those_of_the_core():
    result = stiffsweep.solve("y' = 1", backend="reference")
    assert result.status.flag_meanings.split() == [status.name for status in stiffsweep.Status]
    assert result.status.flag_values == list(stiffsweep.Status)
