"""Series and doses from Python, np.interp in a traced function, and netCDF."""

import pickle

import numpy as np
import pandas as pd
import pytest
import stiffsweep
from harness import EXAMPLES

MODEL = "par u=0, dose=1\ny' = u"
SERIES = pd.DataFrame({"time": [0, 1.5, 4], "u": [0.5, 2.25, 0]})
DOSES = pd.DataFrame(
    {"time": [0.5, 1], "state": "y", "amount": ["dose", 1.25], "every": [1.5, None], "count": [2, None]}
)


def end_of(model=MODEL, **options):
    return stiffsweep.solve(model, t_end=5, backend="reference", **options)["y"].item()


@pytest.mark.parametrize("kind", ["linear", "hold"])
def test_a_series_may_be_a_file_or_any_table(kind):
    SERIES.to_csv("u.csv", sep=";", decimal=",")
    expected = 1.5 * 0.5 + 2.5 * 2.25 if kind == "hold" else np.trapezoid(SERIES["u"], SERIES["time"])
    indexed = SERIES.set_index("time")
    for table in ("u.csv", SERIES, SERIES.to_dict("list"), SERIES.to_records(), indexed, indexed["u"]):
        assert end_of(input={"u": (table, kind)}) == pytest.approx(expected)
    assert end_of(input=f"u=u.csv:{kind}", decimal="comma") == pytest.approx(expected)


def test_doses_may_be_a_file_or_any_table():
    DOSES.to_csv("doses.csv", index=False)
    for table in ("doses.csv", DOSES, pd.read_csv("doses.csv"), DOSES.convert_dtypes()):
        assert end_of(doses=table, set={"dose": 3}) == 7.25
    assert end_of(doses={"time": [1, 2], "state": "y", "amount": 2}) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"input": SERIES}, "gives each parameter its table"),
        ({"input": {"dose": SERIES}}, r"input\['dose'\]: there is no column 'dose'"),
        ({"input": {"u": SERIES[::-1]}}, "sort the rows"),
        ({"input": {"u": (SERIES, "cubic")}}, "'linear' or 'hold'"),
        ({"input": {"u": SERIES}, "set": {"u": 1}}, "cannot also be set"),
        ({"doses": DOSES.rename(columns={"every": "evry"})}, "'evry' is not one of the columns"),
        ({"doses": DOSES.assign(time="noon")}, "'noon' is not a number or a parameter"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(options, cause):
    with pytest.raises(stiffsweep.InputError, match=cause):
        end_of(**options)


def test_a_solver_takes_the_tables():
    solver = stiffsweep.Solver(MODEL, ["dose"], t_end=5, input={"u": SERIES}, doses=DOSES)
    area = np.trapezoid(SERIES["u"], SERIES["time"])
    assert solver(np.array([[1.0], [2.0]])).y.ravel() == pytest.approx([area + 3.25, area + 5.25])


def test_a_traced_table_of_time_is_data(tmp_path, monkeypatch):
    monkeypatch.setenv("STIFFSWEEP_CACHE_DIR", str(tmp_path / "cache"))
    compiled = set()
    for knots in (3, 50_000):
        times = np.linspace(1, 9, knots)
        values = np.random.default_rng(knots).random(knots)
        model = stiffsweep.Model.from_function(lambda t, y, x=times, f=values: [np.interp(2 * t + 1, x, f)], {"y": 0})
        for each in (model, pickle.loads(pickle.dumps(model))):
            result = stiffsweep.solve(each, t_end=4, compiler="host", spot_check=0)
            assert result["y"].item() == pytest.approx(np.trapezoid(values, times) / 2, rel=1e-9)
            compiled.add(frozenset((tmp_path / "cache").rglob("*")))
    assert [len(files) for files in compiled] == [1]


def test_sbml_may_be_text_and_survives_pickling():
    model = stiffsweep.Model.from_file(EXAMPLES / "oral_dose.xml")
    results = [
        stiffsweep.solve(each, t_end=6, backend="reference")
        for each in (model, model.text, pickle.loads(pickle.dumps(model)))
    ]
    assert results[0]["swallowed"].item() == pytest.approx(100 * np.exp(-7.2), rel=0.02)
    assert all(result.equals(results[0]) for result in results)


def test_netcdf_loses_nothing():
    table = pd.DataFrame({"dose": [1, 2], "mg/l": ["a", "ü"], "% of max": ["", "=1"], "_%_": ["x", "y"]})
    options = {"keep": list(table)[1:], "sensitivity": "dose", "doses": DOSES, "reduce": "max:y", "stats": True}
    result = stiffsweep.solve(MODEL, {"y": [0, 1]}, params=table, save_at=[1, 5], backend="reference", **options)
    stiffsweep.to_netcdf(result, "result.nc")
    read = stiffsweep.from_netcdf("result.nc")
    assert read.identical(result) and read.attrs == result.attrs
    assert read.encoding["report"] == result.encoding["report"]
    assert {name: x.dtype for name, x in read.items()} == {name: x.dtype for name, x in result.items()}


HOURS = pd.to_timedelta([0, 2], unit="h")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"doses": pd.DataFrame({"time": 0, "state": "y", "amount": 1, "duration": HOURS})}, "'duration' holds dates"),
        ({"doses": {"time": HOURS.to_numpy("m8[ns]"), "state": "y", "amount": 1}}, "'time' holds dates"),
        (
            {"doses": {"time": [0, 1], "state": "y", "amount": np.ma.array([1, 2], mask=[0, 1])}},
            "row 2: the amount is missing",
        ),
        ({"data": {"time": HOURS, "y": [1, 2]}}, "'time' holds dates"),
        ({"input": {"k": pd.Series([1, 2], pd.to_datetime(["2020-01-01", "2020-01-02"]))}}, "'time' holds dates"),
        ({"t_end": np.timedelta64(5, "ns")}, "dates or durations"),
        ({"set": {"k": np.timedelta64(5, "ns")}}, "'k' holds dates"),
    ],
)
def test_durations_and_masked_cells_are_not_taken_for_numbers(options, cause):
    with pytest.raises(stiffsweep.InputError, match=cause):
        stiffsweep.solve("par k=1\ny' = -k*y", **options)
