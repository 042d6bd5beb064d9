"""PEtab problems with the faults and habits of real ones. A and B turn into each other, at the rates k and 1."""

import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import stiffsweep as ss
from sbml_text import sbml
from scipy.stats import norm

FILES = {
    "problem.yaml": "format_version: 1\nparameter_file: parameters.tsv\nproblems:\n- sbml_files: [m.xml]\n"
    "  condition_files: [conditions.tsv]\n  observable_files: [observables.tsv]\n"
    "  measurement_files: [measurements.tsv]\n",
    "m.xml": sbml(
        species={"A": 5, "B": 0},
        parameters={"k": 1, "fast": 3, "gain": 1, "observableParameter1_o": 7},
        rules={"twice": "2*A"},
        initial={"A0": "twice/2"},
        reactions=[("A", "B", "k*A"), ("B", "A", "B")],
    ),
    "parameters.tsv": "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\n"
    "gain\tlog10\t0.01\t10\t1.5\t1\nscale\tlin\t0\t10\t2\t1\n",
    "conditions.tsv": "conditionId\tconditionName\tk\nrest\t5 \N{MICRO SIGN}M\t1\nrun\t\t3\n",
    "observables.tsv": "observableId\tobservableFormula\tnoiseFormula\no\tobservableParameter1_o*gain*A/A0\t0.5\n",
    "measurements.tsv": "observableId\tpreequilibrationConditionId\tsimulationConditionId\ttime\tmeasurement\t"
    "observableParameters\no\trest\trun\t0.5\t1.25\tscale\n",
}
SHARE = 0.25 + 0.25 * math.exp(-2)
"""This is A/A0 at the measurement: A falls from a half of its first value toward a quarter."""


def problem(old="", new="", save=str.encode, **options):
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        changed = text.replace(old, new)
        Path(name).write_bytes(save(changed) if name.endswith(".tsv") else changed.encode())
    return ss.petab.Problem("problem.yaml", backend="cpu", **options)


def expect_right(found):
    value, gradient = found.log_likelihood(found.nominal, gradient=True)
    simulated = 2 * 1.5 * SHARE
    assert value == pytest.approx(norm.logpdf(1.25, simulated, 0.5))
    by_logarithm = (1.25 - simulated) / 0.25 * simulated
    assert gradient == pytest.approx([by_logarithm * math.log(10), by_logarithm / 2], rel=1e-5)
    assert found.explain(found.nominal, gradient=True) == ""


def test_an_initial_assignment_holds_once_and_an_override_beats_the_model():
    expect_right(problem())


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace(".", ",").encode("utf-8-sig"),
        lambda text: text.replace("\t", " \t").encode() + b"\t\t\n",
        lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    ],
)
def test_tables_give_the_same_however_they_are_saved(save):
    expect_right(problem(save=save))


@pytest.mark.parametrize(("old", "new"), [("run\t\t3", "run\t\tfast"), ("gain*A/A0", "gain*sign(A)*A/A0")])
def test_a_cell_may_name_a_parameter_of_the_model_and_a_formula_may_jump(old, new):
    expect_right(problem(old, new))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("conditionName\tk", "conditionName\tK", "column 'K' is no id of the model.*did you mean 'k'"),
        ("gain\tlog10", "gian\tlog10", "parameter 'gian' is no id of the model"),
        ("1.25\tscale", "1.25\tscale;4", "'4' among its observableParameters"),
        (
            "Parameters\no\trest\trun\t0.5\t1.25\tscale",
            "Parameters\tnoiseParameters\no\trest\trun\t0.5\t1.25\tscale\t3",
            "'3.0' among its noiseParameters",
        ),
        ("preequilibration", "prequilibration", "did you mean 'preequilibrationConditionId'"),
        ("gain\tlog10", "k\tlog10", "'k' is both a row of the parameters and a column of the conditions"),
        ("gain*A/A0", "gain*max(A,1,2)", "has a formula that cannot be read"),
        ("run\t\t3", "rest\t\t3", "two rows 'rest'"),
        ("run\t\t3", "run\t\ttwice", "names 'twice', which is not a constant"),
        ("\t1.25", "\t1.2.5", "row 1 of the measurements has the measurement '1.2.5'"),
        ("\t1.25", "\t1,250", "could mark decimals or thousands"),
        ("\t1.25", "\t1,25", "different decimal marks"),
        ("\tnoiseFormula", "\tnoise", "no column 'noiseFormula'"),
        ("format_version: 1", "format_version: 2.0.0", "PEtab 2.0.0, which is not supported"),
    ],
)
def test_a_fault_is_refused_by_name(old, new, cause):
    with pytest.raises(ss.InputError, match=cause):
        problem(old, new)


def test_the_case_of_a_standard_column_does_not_matter():
    expect_right(problem("simulationConditionId\ttime", "SIMULATIONCONDITIONID\tTIME"))


def test_a_column_that_is_somewhat_like_a_standard_one_gets_a_warning():
    with pytest.warns(ss.ModelWarning, match="'preeqConditionId', which is ignored"):
        problem("preequilibration", "preeq")


def test_zero_on_a_log_scale_is_a_value_like_any_other():
    found = problem("10\t1.5", "10\t0")
    assert found.log_likelihood(found.nominal) == pytest.approx(norm.logpdf(1.25, 0, 0.5))


@pytest.mark.parametrize(
    ("changes", "x", "reason"),
    [
        ({}, [np.nan, 2], "the parameter 'gain' is nan"),
        ({"max_steps": 3}, [0, 2], "the pre-equilibration of the condition 'rest' ended as max_steps at t ="),
        (
            {"old": "A0\t0.5", "new": "A0\tscale"},
            [0, -1],
            "row 1 of the measurements, the observable 'o' .* the noise -1",
        ),
    ],
)
def test_minus_infinity_can_be_asked_for_its_reason(changes, x, reason):
    found = problem(**changes)
    assert found.log_likelihood(x) == -np.inf
    assert re.search(reason, found.explain(x))


def many_decays(count, **options):
    """A decays at the sum of `count` estimated rates, of which the one numbered i has the weight i + 1."""
    names = [f"k{i}" for i in range(count)]
    rate = " + ".join(f"{i + 1}*{name}" for i, name in enumerate(names))
    files = FILES | {
        "m.xml": sbml(
            species={"A": 1, "B": 0}, parameters=dict.fromkeys(names, 1), reactions=[("A", "B", f"({rate})*A")]
        ),
        "parameters.tsv": FILES["parameters.tsv"].split("gain")[0]
        + "".join(f"{x}\tlin\t0\t1\t0.01\t1\n" for x in names),
        "conditions.tsv": "conditionId\nrun\n",
        "observables.tsv": "observableId\tobservableFormula\tnoiseFormula\no\tA\t1\n",
        "measurements.tsv": "observableId\tsimulationConditionId\ttime\tmeasurement\no\trun\t1\t0\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    return ss.petab.Problem("problem.yaml", backend="cpu", **options)


@pytest.mark.parametrize(("most_at_once", "options"), [(500_000, {}), (10, {}), (500_000, {"parts": 1})])
def test_a_gradient_is_right_however_it_is_divided_and_does_not_depend_on_its_batch(monkeypatch, most_at_once, options):
    found = many_decays(13, **options)
    monkeypatch.setattr(ss._petab_experiments, "_MOST_DERIVATIVES_AT_ONCE", most_at_once)
    rows, weights = np.random.default_rng(0).uniform(0, 0.02, (20, 13)), np.arange(1, 14)
    gradients = found.log_likelihood(rows, gradient=True)[1]
    assert gradients == pytest.approx(np.outer(np.exp(-2 * rows @ weights), weights), rel=1e-6)
    assert (found.log_likelihood(rows[7], gradient=True)[1] == gradients[7]).all()


def test_a_pickled_problem_needs_no_files():
    stored = pickle.dumps(problem())
    for name in FILES:
        Path(name).unlink()
    expect_right(pickle.loads(stored))
