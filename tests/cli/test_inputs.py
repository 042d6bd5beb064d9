"""--input, --doses and --until-steady, from files as people save them."""

import math
from pathlib import Path

import pytest
from harness import files_of, rows_of, stiffsweep

SERIES = "time,u,note\n0,0.5,a\n1.5,2.25,b\n4,0,c\n"
DOSES = "time,state,amount,duration,every,count\n0.5,y,dose,,1.5,2\n1,y,1.25,0.5,,\n"
RUN = "run model.ode --t-end 5 --input u=u.csv --doses doses.csv --sweep dose=1,2,3 --quiet"


@pytest.fixture(autouse=True)
def files():
    Path("model.ode").write_text("par u=0, dose=1\ny' = u\n")
    Path("u.csv").write_text(SERIES)
    Path("doses.csv").write_text(DOSES)


def results(*words, **keywords):
    return [float(row["y"]) for row in rows_of(stiffsweep(*words, **keywords).stdout)]


def test_all_that_comes_in_is_summed():
    area = 1.5 * (0.5 + 2.25) / 2 + 2.5 * 2.25 / 2
    assert results(RUN) == pytest.approx([area + 1.25 + 2 * dose for dose in (1, 2, 3)], rel=1e-9)
    held = results(RUN.replace("u.csv", "u.csv:hold"))
    assert held[0] == pytest.approx(1.5 * 0.5 + 2.5 * 2.25 + 1.25 + 2, rel=1e-9)


SAVED = {
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "german": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "typed": lambda text: ("# measured\n" + text.replace(",", " , ").replace("time", "Time") + "\n\n").encode(),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()).encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_tables_give_the_same_however_they_are_saved(save):
    clean = stiffsweep(RUN).stdout
    Path("u.csv").write_bytes(save(SERIES))
    Path("doses.csv").write_bytes(save(DOSES))
    assert stiffsweep(RUN).stdout == clean


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("u.csv", "time,v\n0,1\n", "there is no column 'u'"),
        ("u.csv", "time,u\n1,1\n0,1\n", "sort the rows by time"),
        ("u.csv", "time,u\n0,1\n,1\n", "u.csv:3"),
        ("u.csv", "time,u\n", "no rows"),
        ("doses.csv", "time,state,amount\n0,x,1\n", "'x' is not a differential state"),
        ("doses.csv", "time,state,amount\n0,y,dos\n", "did you mean 'dose'"),
        ("doses.csv", "time,state,amount,evry\n0,y,1,2\n", "did you mean 'every'"),
        ("doses.csv", "time,state,amount,count\n0,y,1,2\n", "needs 'every'"),
        ("doses.csv", "time,state,amount,every\n0,y,1,1e-9\n", "at most 1e7 doses"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(file, text, cause):
    Path(file).write_text(text)
    assert cause in stiffsweep(RUN, code=2).stderr


def test_no_output_overwrites_a_table():
    assert "would overwrite" in stiffsweep(RUN, "-o doses.csv", code=2).stderr
    assert Path("doses.csv").read_text() == DOSES


def test_other_rows_cause_no_compilation(tmp_path):
    cache = tmp_path / "cache"
    stiffsweep(RUN, "--compiler host", env={"STIFFSWEEP_CACHE_DIR": cache})
    compiled = set(files_of(cache))
    Path("u.csv").write_text("time,u\n" + "".join(f"{k / 1000},{k % 2}\n" for k in range(5001)))
    Path("doses.csv").write_text("time,state,amount,duration\n1,y,3,0\n2,y,dose,1\n4,y,4,0\n")
    assert results(RUN, "--compiler host", env={"STIFFSWEEP_CACHE_DIR": cache})[0] == pytest.approx(2.5 + 8)
    assert set(files_of(cache)) == compiled != set()


def test_a_store_resumes_only_with_the_same_tables():
    stiffsweep(RUN, "--chunk 1 -o whole.zarr")
    stiffsweep(RUN, "--chunk 1 -o parts.zarr --shard 0/2")
    Path("doses.csv").write_text(DOSES.replace("1.25", "1.26"))
    assert "doses" in stiffsweep(RUN, "--chunk 1 -o parts.zarr --resume", code=2).stderr
    Path("doses.csv").write_bytes(SAVED["german"](DOSES))
    stiffsweep(RUN, "--chunk 1 -o parts.zarr --resume")
    assert files_of(Path("parts.zarr")) == files_of(Path("whole.zarr"))


def test_verify_and_accuracy_take_the_tables_along():
    stiffsweep(RUN.replace("run", "verify"))
    assert results(RUN, "--accuracy 1e-7 --method auto") == pytest.approx(results(RUN), rel=1e-6)


def test_until_steady_gives_the_time_reached():
    Path("model.ode").write_text("par k=1\ny' = k*(1 - y)\n")
    for row in rows_of(stiffsweep("run model.ode --until-steady --t-end 1e9 --sweep k=1e-3,1,1e3").stdout):
        assert row["status"] == "stopped"
        assert float(row["y"]) == pytest.approx(1, abs=1e-4)
        assert -math.log(2e-4) < float(row["t"]) * float(row["k"]) < 100


def test_a_column_of_remarks_is_ignored_in_doses_and_data():
    Path("doses.csv").write_text("time,state,amount,Remarks\n1,y,2,after lunch\n")
    Path("data.csv").write_text("time,y,Notes\n2,5,checked\n3,2,\n")
    (row,) = rows_of(stiffsweep("run model.ode --t-end 5 --doses doses.csv --data data.csv").stdout)
    assert (float(row["y"]), float(row["chi2"])) == (2, 9)


def test_verify_does_not_compare_an_output_of_the_time_at_two_different_stops():
    Path("model.ode").write_text("par k=1\nx' = 1 - k*x\naux area = x*t\n")
    assert "passed" in stiffsweep("verify model.ode --t-end 1000 --until-steady --sweep k=0.5,1,2").stdout
