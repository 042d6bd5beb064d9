"""Derivatives and data from Python and in files, PEtab, and the examples that fit."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stiffsweep
import xarray as xr
from harness import EXAMPLES, ROBERTSON, files_of, rows_of
from harness import stiffsweep as command
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.stats import laplace, lognorm

DECAY = "par k=2\ninit y=3\ny' = -k*y\n@ total=1"


def robertson(y, k):
    flows = k[0] * y[0], k[1] * y[1] ** 2, k[2] * y[1] * y[2]
    return np.array([flows[2] - flows[0], flows[0] - flows[1] - flows[2], flows[1]])


def hires(y, k):
    """With k1 and kp as parameters."""
    bind, loss = k[1] * y[5] * y[7], 1.81 * y[6]
    return np.array(
        [
            0.0007 - k[0] * y[0] + 0.43 * y[1] + 8.32 * y[2],
            k[0] * y[0] - 8.75 * y[1],
            0.43 * y[3] + 0.035 * y[4] - (k[0] + 8.32) * y[2],
            8.32 * y[1] + k[0] * y[2] - 1.12 * y[3],
            0.43 * (y[5] + y[6]) - (k[0] + 0.035) * y[4],
            0.69 * y[3] + k[0] * y[4] - 0.43 * y[5] + 0.69 * y[6] - bind,
            bind - loss,
            loss - bind,
        ]
    )


def by_scipy(rates, start, k, t_end):
    """k dy/dk, from the variational equations, whose right-hand side is a complex step."""

    def both(_, x):
        y, *changes = x.reshape(-1, len(start))
        steps = [rates(y + 1e-30j * s, k + 1e-30j * d).imag / 1e-30 for s, d in zip(changes, np.diag(k), strict=True)]
        return np.concatenate([rates(y, k), *steps])

    x = np.pad(start, (0, len(start) * len(k)))
    return solve_ivp(both, (0, t_end), x, "LSODA", rtol=1e-12, atol=1e-16).y[len(start) :, -1].reshape(len(k), -1).T


@pytest.mark.parametrize(
    ("path", "rates", "names", "t_end"),
    [(ROBERTSON, robertson, ["k1", "k2", "k3"], 1e3), (EXAMPLES / "problems/hires.ode", hires, ["k1", "kp"], 300)],
)
def test_sensitivities_converge_to_independent_values(path, rates, names, t_end):
    model = stiffsweep.Model.from_file(path)
    k = np.array([model.parameters[name] for name in names])
    exact = by_scipy(rates, np.array(list(model.states.values()), dtype=float), k, t_end)
    for method, tolerances, bound in (("trbdf2", (1e-4, 1e-7), 2e-4), ("rodas5p", (1e-5, 1e-9), 1e-7)):
        errors = []
        for rtol in tolerances:
            options = {"t_end": t_end, "method": method, "rtol": rtol, "atol": rtol * 1e-6, "spot_check": 0}
            result = stiffsweep.solve(model, sensitivity=names, backend="cpu", **options)
            found = np.array([result[f"d:{state}"].values.ravel() for state in model.states]) * k
            errors.append((abs(found - exact) / abs(exact).max(axis=1, keepdims=True)).max())
        assert errors[1] < min(bound, errors[0] / 30), method


def test_files_and_python_lay_out_the_derivatives_alike():
    Path("decay.ode").write_text(DECAY)
    Path("data.csv").write_text("time,y\n1,0.5\n")
    options = "--sweep k=1,2,3 --save-at 0.5,1 --sensitivity k,y --data data.csv --reduce mean:y"
    options += " --rtol 1e-8 --backend reference"
    rows = rows_of(command("run decay.ode", options).stdout)
    assert list(rows[0])[3:] == [
        *("y", "d(y)/d(k)", "d(y)/d(y(0))", "mean:y", "chi2"),
        *("d(mean:y)/d(k)", "d(mean:y)/d(y(0))", "d(chi2)/d(k)", "d(chi2)/d(y(0))", "status"),
    ]
    command("run decay.ode", options, "--chunk 2 --compression zstd -o whole.zarr")
    stored = xr.open_zarr("whole.zarr")
    assert stored["d:y"].dims == ("k", "t", "wrt") and list(stored.wrt.values) == ["k", "y(0)"]
    decay = np.exp(-stored.k * stored.t)
    assert np.allclose(stored["d:y"].sel(wrt="k"), -3 * decay * stored.t, rtol=1e-4)
    assert np.allclose(stored["d:chi2"].sel(wrt="y(0)"), (2 * (3 * decay - 0.5) * decay).sel(t=1), rtol=1e-4)
    assert [float(row["d(y)/d(k)"]) for row in rows] == list(stored["d:y"].values[..., 0].ravel())

    given = {"save_at": [0.5, 1], "sensitivity": ["k", "y"], "reduce": "mean:y", "rtol": 1e-8, "backend": "reference"}
    result = stiffsweep.solve(DECAY, {"k": [1, 2, 3]}, data={"time": [1], "y": [0.5]}, **given)
    for name in ("d:y", "d:mean:y", "chi2", "d:chi2"):
        assert np.array_equal(result[name], stored[name])

    command("run decay.ode", options, "--chunk 2 --compression zstd -o parts.zarr --shard 1/2")
    command("run decay.ode", options, "--compression zstd -o parts.zarr --resume")
    assert files_of(Path("parts.zarr")) == files_of(Path("whole.zarr"))
    command("verify decay.ode", options.replace("--backend reference", "--backend cpu --method rodas5p"))


def test_data_give_the_same_however_they_are_saved():
    clean = pd.DataFrame({"time": [0.25, 0.5, 0.5, 1], "y": [2, 1.25, np.nan, 0.5], "sigma:y": [0.5, 0.25, np.nan, 2]})
    expected = (((3 * np.exp(-2 * clean.time) - clean.y) / clean["sigma:y"]) ** 2).sum()
    clean.to_csv("indexed.csv")
    clean[::-1].to_csv("german.csv", sep=";", decimal=",", index=False, encoding="utf-16", lineterminator="\r\n")
    clean.rename(columns=str.upper).to_csv("r.tsv", sep="\t", na_rep="NA", index=False)
    tables = [clean, clean.convert_dtypes(), "indexed.csv", "german.csv", "r.tsv"]
    found = [
        stiffsweep.solve(DECAY, data=x, rtol=1e-9, method="rodas5p", backend="reference").chi2.item() for x in tables
    ]
    assert found == [found[0]] * len(tables) and found[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensitivity": "kk"}, "did you mean 'k'"),
        ({"sensitivity": "y,y(0)"}, "twice"),
        ({"sensitivity": "k", "method": "radau5"}, "does not apply to radau5"),
        ({"sensitivity": "k", "reduce": "argmax:y"}, "does not apply to argmax"),
        ({"sensitivity": "k", "nonnegative": "y"}, "--nonnegative"),
        ({"sensitivity": "k", "input": {"k": {"time": [0], "k": [1]}}}, "follows --input"),
        ({"data": {"time": [2], "y": [1]}}, "outside the interval"),
        ({"data": {"time": [1], "z": [1]}}, "'z' is not a state or output"),
        ({"data": {"time": [1], "y": [1], "sigma:y": [0]}}, "row 1: a sigma must be positive"),
        ({"data": {"time": [1], "y": [1], "sigma:z": [1]}}, "'z' is not a measured column"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, cause):
    with pytest.raises(stiffsweep.InputError, match=cause):
        stiffsweep.solve(DECAY, **options)


def bateman(t, dose, absorption, clearance, weight):
    volume = weight / 2
    return (
        dose
        * absorption
        / (absorption * volume - clearance)
        * (np.exp(-clearance / volume * t) - np.exp(-absorption * t))
    )


@pytest.mark.parametrize("noise", ["normal", "laplace"])
def test_a_petab_likelihood_and_its_gradient_match_the_closed_form(noise):
    shutil.copytree(EXAMPLES / "petab", "petab")
    shutil.copy(EXAMPLES / "oral_dose.xml", ".")
    observables = pd.read_csv("petab/observables.tsv", sep="\t").assign(noiseDistribution=noise)
    observables.to_csv("petab/observables.tsv", sep="\t", index=False)
    problem = stiffsweep.petab.Problem("petab/problem.yaml", backend="reference")
    table = problem.measurements

    def exact(x):
        level = bateman(table.time, table.simulationConditionId.map({"low": 50, "high": 200}), 1.2, 10 ** x[0], x[1])
        if noise == "normal":
            return lognorm.logpdf(table.measurement, np.exp(x[2]), scale=level).sum()
        return (
            laplace.logpdf(np.log(table.measurement), np.log(level), np.exp(x[2])) - np.log(table.measurement)
        ).sum()

    assert problem.names == ["clearance", "weight", "spread"]
    assert problem.bounds == pytest.approx(np.array([[-1, 2], [30, 150], [np.log(0.01), 0]]))
    x = problem.nominal
    # Without a volume, and without a number, only those rows fail.
    values, gradients = problem.log_likelihood([[1, 0, -1], x, [np.nan, 70, -1]], gradient=True)
    assert values == pytest.approx([-np.inf, exact(x), -np.inf])
    assert gradients[1] == pytest.approx([(exact(x + d) - exact(x - d)) / 2e-6 for d in 1e-6 * np.eye(3)], rel=1e-5)


def printed_by(example):
    text = subprocess.run([sys.executable, EXAMPLES / example], capture_output=True, text=True, check=True).stdout
    return {name: float(value) for name, value in re.findall(r"([\w.]+) = (-?[\d.]+)", text)}


def test_the_example_fit_finds_the_least_squares():
    data = pd.read_csv(EXAMPLES / "levels.csv", comment="#")
    best = least_squares(lambda x: (bateman(data.time, 100, *x) - data.drug) / data["sigma:drug"], [0.9, 5, 80])
    assert list(printed_by("fit.py").values()) == pytest.approx([2 * best.cost, *best.x], rel=0.01)
    assert Path("fit.png").stat().st_size > 0


def test_the_example_sampler_finds_the_values_that_made_the_data():
    found = printed_by("posterior.py")
    assert 10 ** found["clearance"] == pytest.approx(5, rel=0.1) and found["weight"] == pytest.approx(80, rel=0.1)
