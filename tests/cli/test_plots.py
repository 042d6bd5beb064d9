"""Pictures: that each kind is drawn, and that names and paths stay text."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
from harness import EXAMPLES, ROBERTSON, stiffsweep


def texts_in(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(
    ("words", "code", "expected"),
    [
        ("--save-at 1e-3:1e5:30:log", 0, ["y1", "y3", "0.001"]),
        ("--save-at 0:1e5:5 --sweep k1=0.1,0.2 --plot-value y3", 0, ["k1=0.2", "y3"]),
        ("--save-at 0:1e5:5 --sweep k1=0.1:0.2:20", 0, ["median", "20 systems"]),
        ("--sweep k1=1e-9:1e3:13:log --max-steps 100", 3, ["y1 at t = 100000", "failed", "1e-08"]),
        (
            "--sweep k1=1e-9:1e3:5:log --sweep k2=1e7,2e7 --sweep k3=1e4,2e4 --max-steps 100",
            3,
            ["mean over k3", "failed"],
        ),
        (
            "--samples 30 --sweep k1=0.1:1 --sweep k2=1e6:1e8:log --reduce max:y2 --plot-value max:y2",
            0,
            ["max:y2", "k2"],
        ),
        ("--sweep k1=1,2 --max-steps 1", 3, ["failed"]),
    ],
)
def test_a_run_is_drawn_to_suit_its_sweep(words, code, expected):
    stiffsweep("run", ROBERTSON, "--backend reference --plot p.svg", words, code=code)
    assert [text for text in expected if text not in texts_in("p.svg")] == []


def test_a_heat_map_is_filled_with_the_colours_of_its_values():
    Path("m.ode").write_text("par a=1, b=1\ny' = a + b")
    stiffsweep("run m.ode --backend reference --sweep a=0,1 --sweep b=0,1 --plot p.svg")
    # The ends and the middle of the palette; the middle one twice.
    fills = [element.get("fill", "").replace(" ", "") for element in ElementTree.parse("p.svg").iter()]
    assert fills.count("rgb(33,145,140)") >= 2 and "rgb(68,1,84)" in fills and "rgb(253,231,37)" in fills


def test_the_tools_draw_theirs():
    stiffsweep("stability bdf2 --real -2:5:30 --imag -3:3:30 --plot a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    stiffsweep("stiffness", ROBERTSON, "--backend reference --plot b.svg")
    assert "stiffness ratio" in texts_in("b.svg")
    stiffsweep(
        "compare", EXAMPLES / "d4.ode", "--backend reference --methods trbdf2,rodas4 --rtols 1e-3,1e-4 --plot c.svg"
    )
    assert "rodas4" in texts_in("c.svg")


def test_names_and_paths_stay_text():
    Path("m.ode").write_text("par a_b=1\nx_1' = a_b")
    name = "|touch made; `touch made` '\".svg"
    stiffsweep("run m.ode --backend reference --sweep a_b=1,2 --plot", [name])
    assert sorted(os.listdir()) == ["m.ode", name]
    assert "x_1 at t = 20" in texts_in(name)


def test_a_missing_gnuplot_is_reported_before_the_solve():
    result = stiffsweep(
        "run", ROBERTSON, "--backend reference --sweep k1=1:2:1e12 --plot p.png", env={"PATH": ""}, code=2
    )
    assert "gnuplot" in result.stderr and result.stdout == ""


@pytest.mark.parametrize(("axis", "labels"), [("0.3:4", {"0.5", "1", "2"}), ("3:7", {"2", "5"})])
def test_a_short_log_axis_has_several_labels(axis, labels):
    stiffsweep("run", ROBERTSON, f"--backend reference --t-end 1e-3 --sweep k1={axis}:9:log --plot p.svg")
    assert labels <= set(texts_in("p.svg").split())
