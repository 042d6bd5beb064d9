"""Mechanisms in the format of KPP, against closed forms and SciPy."""

import math
from pathlib import Path

import numpy as np
import pytest
import stiffsweep as ss
from harness import EXAMPLES
from scipy.integrate import solve_ivp

DECAY = """#DEFVAR
A = IGNORE; B = IGNORE;
#DEFFIX
F = IGNORE;
#EQUATIONS
<R1> A + F = 0.5B + PROD : {rate};
#INITVALUES
CFACTOR = 2.5e13; ALL_SPEC = 0; A = 1; F = 2;
{more}
"""
T, M, F = 280, 2.5e19, 5e13


def model(rate="1e-14", more=""):
    Path("m.def").write_text(DECAY.format(rate=rate, more=more))
    return ss.Model.from_file("m.def")


def arrhenius(a, b, c=0):
    return a * math.exp(-b / T) * (T / 300) ** c


def fall(low, high, centre):
    return low / (1 + low / high) * centre ** (1 / (1 + math.log10(low / high) ** 2))


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("1.5D-14", 1.5e-14),
        ("2.e-14_dp*EXP(-100./TEMP)*(TEMP/300)**2", arrhenius(2e-14, 100, 2)),
        ("ARR_abc(2e-14, 100, 2)", arrhenius(2e-14, 100, 2)),
        ("ARR(2e-14, -100, 2)", arrhenius(2e-14, -100, 2)),
        ("ARR_ab(2e-14, 100)", arrhenius(2e-14, 100)),
        ("ARR_ac(2e-14, -3)", arrhenius(2e-14, 0, -3)),
        ("EP3(1e-14, 50, 1e-33, 90)", arrhenius(1e-14, 50) + arrhenius(1e-33, 90) * M),
        (
            "EP2(1e-14, 10, 2e-14, 20, 1e-33, 30)",
            arrhenius(1e-14, 10) + 1 / (1 / arrhenius(1e-33 * M, 30) + 1 / arrhenius(2e-14, 20)),
        ),
        ("FALL(1e-32, 0, -2, 3e-14, 50, 1, 0.6)", fall(arrhenius(1e-32 * M, 0, -2), arrhenius(3e-14, 50, 1), 0.6)),
    ],
)
def test_each_rate_law_has_its_value(rate, value):
    found = ss.solve(model(rate), set={"TEMP": T}, t_end=1, method="rodas5p", rtol=1e-9)
    left = math.exp(-value * F)
    assert [found["A"].item(), found["B"].item()] == pytest.approx([2.5e13 * left, 1.25e13 * (1 - left)], rel=1e-7)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_the_sun_rises_each_day(backend):
    def rates(t, y):
        x = (t / 3600 % 24 * 2 - 24) / 15
        sun = (1 + math.cos(math.pi * x**2)) / 2 if abs(x) < 1 else 0
        split, broken = 3e-11 * sun * 8e16, 6e-4 * sun * y[1]
        formed = 6e-34 * (227 / 300) ** -2.4 * y[0] * 8e16 * 3.8e17
        destroyed = 8e-12 * math.exp(-2060 / 227) * y[0] * y[1]
        return [2 * split - formed + broken - destroyed, formed - broken - destroyed]

    times = 3600 * np.array([12, 33, 63])
    expected = solve_ivp(rates, (0, times[-1]), [0, 3e12], "LSODA", times, rtol=1e-10, atol=1e-3, max_step=600).y
    found = ss.solve(EXAMPLES / "chapman.def", save_at=times, backend=backend, method="rodas4", rtol=1e-7)
    assert np.ravel([found["O"], found["O3"]]) == pytest.approx(expected.ravel(), rel=1e-5)


def test_the_sun_and_other_names_are_parameters():
    lit = model("J * SUN")
    assert ss.solve(lit, set={"J": 2e-14, "SUN": 0.5}, t_end=1, method="rodas4", rtol=1e-8)[
        "A"
    ].item() == pytest.approx(2.5e13 * math.exp(-0.5), rel=1e-5)
    with pytest.raises(ss.InputError, match="'J'"):
        ss.solve(lit, t_end=1)


def test_plain_assignments_in_the_chosen_language_are_defaults():
    blocks = "#INLINE F77_INIT\n      TEMP = 200\n     & + 100\n#ENDINLINE\n#INLINE C_INIT\nTEMP = 1;\n#ENDINLINE"
    assert model(more="#LANGUAGE Fortran\n" + blocks).parameters["TEMP"] == 300


def test_includes_are_read_and_stay_with_the_model():
    Path("more.eqn").write_text("#EQUATIONS\nB = A : 0.25; // back again\n")
    text = model("0", "B = 1;\n#INCLUDE more.eqn").text
    Path("more.eqn").unlink()
    found = ss.solve(ss.Model.from_text(text), t_end=4, method="rodas4", rtol=1e-8)
    assert found["B"].item() == pytest.approx(2.5e13 / math.e, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "more", "cause"),
    [
        ("MY_LAW(1, 2)", "", "m.def:6: the function 'MY_LAW' is not known"),
        ("ARR_ab(1)", "", "m.def:6: 'ARR_ab' takes 2 arguments"),
        ("1", "#EQUATIONS\nA = C : 1;", "m.def:10: 'C' is not declared"),
        ("1", "#EQUATIONS\nA = B : 1", "m.def:10: .* lacks its semicolon"),
        ("1", "#INLINE F90_RCONST\nRCONST(1) = 2\n#ENDINLINE", "m.def:9: inlined code is never executed"),
        ("1", "#INLINE F90_INIT\nIF (i == 1) TEMP = 300\n#ENDINLINE", "inlined code is never executed"),
        ("1", "#INLINE C_INIT\nx = C[ind_A] = 5;\n#ENDINLINE", "inlined code is never executed"),
        ("1", "#INLINE F90_INIT\nINCLUDE 'start.f90'\n#ENDINLINE", "inlined code is never executed"),
        ("K", "#INLINE F90_INIT\nK = 2\n#ENDINLINE", "gives 'K' its value, but is never executed"),
        ("1", "#INCLUDE m.def", "nested at most"),
        ("1", "#INCLUDE ../other.def", "outside the model's folder"),
        ("1", "{ never closed", "m.def:9: a comment is never closed"),
    ],
)
def test_a_fault_is_refused_with_its_cause(rate, more, cause):
    with pytest.raises(ss.ModelError, match=cause):
        model(rate, more)
