"""Random trials against the matrix exponential; and ensembles, pictures and tools from Python."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stiffsweep
from harness import EXAMPLES, ROBERTSON
from scipy.linalg import expm

MODEL = EXAMPLES / "two_compartments.ode"
PRECISE = {"method": "rodas5p", "rtol": 1e-9, "atol": 1e-10}


def random_trial(random, subjects, *, lagged):
    """Times lie on a grid, so that many tie. Resets cannot go with lagged infusions."""
    rows = []
    for subject in range(subjects):
        for k, time in enumerate(np.sort(random.integers(-4, 30, size=random.integers(2, 25))) / 2):
            row = {
                "ID": f"s{subject}",
                "TIME": time,
                "EVID": random.choice([0, 0, 0, 1, 1, 2, *(() if lagged else (3, 4))]),
            }
            if k == 0 or random.random() < 0.2:
                row["WT"] = random.uniform(40, 120)
            if row["EVID"] in (1, 4):
                row |= {
                    "AMT": 12.0 * random.integers(1, 9),
                    "CMT": random.integers(1, 3),
                    "RATE": random.choice([0, 0, 24]),
                }
                row |= {"II": 1.5, "ADDL": random.choice([0, 0, 4]), "delay": lagged and random.random() < 0.5}
            rows.append(row)
    return pd.DataFrame(rows)


def exact_concentrations(records, lag):
    """Follows one subject from act to act. Each is (time, order, kind, state, value)."""
    acts = []
    for order, row in enumerate(records.itertuples()):
        acts += [(row.TIME, order, "weight", 0, row.WT)] * (not np.isnan(row.WT))
        acts += [(row.TIME, order, "reset", 0, 0)] * (row.EVID >= 3) + [(row.TIME, order, "observe", 0, 0)] * (
            row.EVID == 0
        )
        for k in range(int(row.ADDL) + 1 if row.EVID in (1, 4) else 0):
            time = row.TIME + k * row.II + lag * row.delay
            acts.append((time, order if k == 0 else np.inf, "dose", int(row.CMT) - 1, (row.AMT, row.RATE)))
    y, now, weight, infusions, seen = np.zeros(3), records.TIME.iloc[0], np.nan, [], []
    for time, _, kind, state, value in sorted(acts, key=lambda act: act[:2]):
        for until in sorted({end for end, _, _ in infusions if now < end < time} | {time} - {now}):
            matrix = np.zeros((4, 4))
            matrix[:3, :3] = [[-1.2, 0, 0], [1.2, -(4 * (weight / 70) ** 0.75 + 6) / 30, 6 / 50], [0, 6 / 30, -6 / 50]]
            for end, target, rate in infusions:
                matrix[target, 3] += rate * (end > now)
            y, now = (expm(matrix * (until - now)) @ [*y, 1])[:3], until
        if kind == "weight":
            weight = value
        elif kind == "reset":
            y, infusions = np.zeros(3), []
        elif kind == "observe":
            seen.append(y[1] / 30)
        elif value[1] > 0:
            infusions.append((time + value[0] / value[1], state, value[1]))
        else:
            y[state] += value[0]
    return seen


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize("lagged", [False, True])
def test_random_trials_match_the_matrix_exponential(backend, lagged):
    trial = random_trial(np.random.default_rng(5), 60, lagged=lagged)
    table = trial.drop(columns="delay").assign(
        TIME=[f"{time}+lag" if delay is True else time for time, delay in zip(trial.TIME, trial.delay, strict=True)]
    )
    result = stiffsweep.solve(MODEL, records=table, set={"lag": 0.3}, backend=backend, **PRECISE)
    assert (result.status == 0).all()
    for system, (name, records) in enumerate(trial.groupby("ID", sort=False)):
        own = result.isel(system=system).dropna("observation", subset=["t"])
        assert name == own.ID
        assert own.t.values.tolist() == records.TIME[records.EVID == 0].tolist()
        np.testing.assert_allclose(own.conc, exact_concentrations(records, 0.3), rtol=1e-6, atol=1e-7)


def test_a_table_of_parameters_is_joined_by_id_and_a_solver_takes_a_row_for_each():
    options = {"records": EXAMPLES / "trial.csv", "observe": "conc", "select": ["conc"]}
    joined = stiffsweep.solve(MODEL, pd.DataFrame({"id": ["B", "other", "A"], "CL": [6, 1, 3]}), **options)
    crossed = stiffsweep.solve(MODEL, {"CL": [3, 6]}, **options)
    assert crossed.conc.dims == ("subject", "CL", "observation")
    np.testing.assert_array_equal(joined.conc, [crossed.conc[0, 0], crossed.conc[1, 1]])
    solver = pickle.loads(pickle.dumps(stiffsweep.Solver(MODEL, ["CL"], **options)))
    solution = solver([[3], [6], [6], [3]])
    assert solver.ids == ["A", "B"]
    np.testing.assert_array_equal(solver.times, joined.t)
    np.testing.assert_array_equal(solution.summaries[:, 0], crossed.chi2.values[[0, 1, 0, 1], [0, 1, 1, 0]])
    np.testing.assert_array_equal(solver(pd.DataFrame({"ID": ["B", "A"], "CL": [6, 3]})).y, solution.y[:2])
    with pytest.raises(stiffsweep.InputError, match="a row for each of the 2 IDs"):
        solver([[3]])
    with pytest.raises(stiffsweep.InputError, match="no row for ID 'B'"):
        stiffsweep.solve(MODEL, pd.DataFrame({"ID": ["A"], "CL": [3]}), **options)


def test_a_column_that_names_nothing_gives_a_warning():
    with pytest.warns(stiffsweep.UnusedColumnsWarning, match="WGT"):
        stiffsweep.solve(
            MODEL, records={"ID": 1, "TIME": [0, 1], "AMT": [5, 0], "WGT": 60, "day": np.datetime64("2020-01-01")}
        )


def test_formulas_in_doses_survive_pickling():
    doses = {"time": ["1+lag", 3], "state": "central", "amount": ["F*30", 30], "rate": [None, "ka*25"]}
    solver = pickle.loads(pickle.dumps(stiffsweep.Solver(MODEL, ["CL", "Q"], doses=doses, save_at=[1.4, 1.6, 3.5, 9])))
    np.testing.assert_allclose(solver([[0, 0]]).y[0, :, 1], [0, 24, 39, 54])


def test_an_ensemble_has_the_statistics_of_the_systems_that_did_not_fail():
    arguments = ("par k=1\ninit y=1\ny' = -k*y*sqrt(k)", {"k": np.linspace(-0.1, 3, 500)})
    options = {"save_at": [0.5, 1], "t_end": 1, "reduce": ["integral:y"]}
    with pytest.warns(stiffsweep.FailedSystemsWarning):
        table = stiffsweep.ensemble(*arguments, quantiles=[0.1, 0.5], **options)
        result = stiffsweep.solve(*arguments, **options).where(lambda all_: all_.k > 0, drop=True)
    assert table.attrs["left_out"] == 500 - result.k.size == 17
    assert table.name.tolist() == ["y", "y", "integral:y"]
    for row, values in zip(table.to_dict("records"), [*result.y.values.T, result["integral:y"].values], strict=True):
        assert (row["count"], row["min"], row["max"]) == (483, values.min(), values.max())
        assert (row["mean"], row["sd"]) == pytest.approx((values.mean(), values.std(ddof=1)), rel=1e-13)
        assert [row["q0.1"], row["q0.5"]] == pytest.approx(np.quantile(values, [0.1, 0.5], method="nearest"), rel=0.004)


def test_an_ensemble_keeps_the_troughs_of_records_apart_from_their_peaks():
    records = {"ID": [1, 1, 1, 2, 2, 2], "TIME": 0, "AMT": [0, 5, 0, 0, 7, 0]}
    table = stiffsweep.ensemble(MODEL, records=records, select=["gut"])
    assert table[["t", "count", "mean"]].values.tolist() == [[0, 2, 0], [0, 2, 6]]


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda plot: stiffsweep.solve(ROBERTSON, {"k1": [1, 2]}, plot=plot, plot_value="y3"), "y3 at t"),
        (
            lambda plot: stiffsweep.ensemble(MODEL, {"CL": "1:9:30"}, records=EXAMPLES / "trial.csv", plot=plot),
            "60 systems",
        ),
        (
            lambda plot: stiffsweep.events(
                EXAMPLES / "rossler.ode", {"c": [3, 4]}, t_end=50, plot=plot, plot_events="x"
            ),
            "events",
        ),
        (lambda plot: stiffsweep.stability("rk4", real=(-3, 1, 9), imag=(-3, 3, 9), plot=plot), "region of rk4"),
        (lambda plot: stiffsweep.stiffness(ROBERTSON, plot=plot), "stiffness ratio"),
        (lambda plot: stiffsweep.compare(ROBERTSON, methods=["rodas4"], rtols=[1e-3, 1e-4], plot=plot), "median error"),
    ],
)
def test_each_picture_can_be_drawn(draw, expected):
    draw(Path("picture.svg"))
    assert expected in Path("picture.svg").read_text()


def test_the_tools_give_the_tables_of_their_commands():
    assert stiffsweep.stability("euler", real=(-1, 0, 2), imag=(0, 1, 2)).r_abs.tolist() == pytest.approx(
        [0, 1, 1, 2**0.5]
    )
    spectrum = stiffsweep.stiffness("x' = -100*x\ny' = -y", save_at=[1]).iloc[0]
    assert spectrum[["stiffness_ratio", "real_1", "real_2"]].tolist() == pytest.approx([100, -100, -1])
