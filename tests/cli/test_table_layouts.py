"""Tables with blanks for separators, with gaps, and with their ends cut off."""

import math
from pathlib import Path

import pytest
from harness import rows_of, stiffsweep

HEADER = "time state amount duration every count\n"


def run(option, table, code=0):
    Path("m.ode").write_text("par u=0, w=0\nx' = u")
    Path("table.txt").write_text(table)
    return stiffsweep("run m.ode --t-end 40 --backend reference", option + "table.txt", code=code)


@pytest.mark.parametrize(
    "rows",
    [
        "0    x     100             12    3\n",
        "   0     x    100             12     3\n",
        "0 x 100 . 12 3\n",
        "0 x 100 0 12 2\n30 x 100\n",
        "0 x 100\n1 x 100\n2 x 100",
    ],
)
def test_a_blank_cell_shifts_no_other(rows):
    assert float(rows_of(run("--doses ", HEADER + rows).stdout)[0]["x"]) == 300


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (HEADER + "0 x 100  12 3\n", "table.txt:2: the row has 5 of 6 cells, and they are not aligned"),
        ("time,state,amount,duration\n0,x,100,2\n5,x,10", "table.txt:3: the file ends in the middle of a row"),
        ("time,state,amount,duration\n" + "0,x,1,2\n" * 200 + "5,x,10", "table.txt:202: the file ends in the middle"),
    ],
)
def test_a_row_whose_cells_cannot_be_placed_is_refused(table, cause):
    assert cause in run("--doses ", table, code=2).stderr


@pytest.mark.parametrize("header", ["# time x sigma:x", "time   x   sigma:x", "Measured over time\ntime x sigma:x"])
def test_data_may_be_separated_by_blanks(header):
    (row,) = rows_of(run("--data ", header + "\n1.0e+00 5.0e-01 1\n2.0e+00 2.5e-01 0.5\n").stdout)
    assert float(row["chi2"]) == 0.5


@pytest.mark.parametrize("gap", ["", ".", "NA"])
def test_a_missing_value_of_an_input_is_no_knot(gap):
    (row,) = rows_of(run("--input u=", f"time,u,w\n0,0,1\n5,{gap},2\n40,4,{gap}\n").stdout)
    assert math.isclose(float(row["x"]), 80, rel_tol=1e-6)


def test_a_wide_input_may_be_separated_by_blanks():
    (row,) = rows_of(run("--input u=", "time a b c u\n0 1 1 1 0\n40 1 1 1 4\n").stdout)
    assert math.isclose(float(row["x"]), 80, rel_tol=1e-6)
