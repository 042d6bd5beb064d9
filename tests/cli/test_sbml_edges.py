"""SBML models that inputs and doses drive, and files that bend the standard."""

import json
import math
import re
from pathlib import Path

import pytest
from harness import rows_of, stiffsweep
from sbml_text import sbml

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math>'
DECAY = {"species": {"A": 1, "K": 3}, "parameters": {"k": 1}, "reactions": [("A", None, "V*k*A")], "size": 2}


def run(text, words="", code=0, backend="reference"):
    Path("m.xml").write_text(text)
    return stiffsweep("run m.xml --t-end 3 --rtol 1e-9 --method rodas5p --backend", backend, words, code=code)


def values(text, names, words="", backend="reference"):
    (row,) = rows_of(run(text, f"--select {names} {words}", backend=backend).stdout)
    return [float(row[name]) for name in names.split(",")]


@pytest.mark.parametrize("backend", ["reference", "cpu"])
@pytest.mark.parametrize(("kind", "growth"), [("", 0.5), (":hold", 0)])
def test_a_compartment_that_follows_an_input_dilutes_its_species(backend, kind, growth):
    Path("v.csv").write_text(f"time,V\n0,2\n1,2\n{5 if growth else 2},4\n")
    model, volume = sbml(**DECAY, rules={"q": "rateOf(K)"}), 3 if growth else 4
    found = values(model, "amount:A,A,amount:K,K,q", f"--input V=v.csv{kind} --nonnegative A --atol A=1e-12", backend)
    amount = 2 * math.exp(-3)
    assert found == pytest.approx([amount, amount / volume, 6, 6 / volume, -6 * growth / volume**2])


def test_a_species_that_follows_an_input_keeps_that_concentration():
    Path("v.csv").write_text("time,V,K\n0,2,1\n6,4,7\n")
    model = sbml(**DECAY, rules={"q": "rateOf(K)"})
    assert values(model, "K,amount:K,q", "--input V=v.csv --input K=v.csv") == pytest.approx([4, 12, 1])


@pytest.mark.parametrize("backend", ["reference", "cpu"])
def test_rate_of_sees_infusions(backend):
    # The two infusions add 1 to the concentration in each unit of time, so A' = 1 - 2 A.
    Path("doses.csv").write_text("time,state,amount,duration\n0,A,2,4\n0,amount:A,4,4\n")
    found = values(sbml(**DECAY, rules={"q": "rateOf(A)"}), "q", "--doses doses.csv --set k=2", backend)
    assert found == pytest.approx([-math.exp(-6)], rel=1e-5)


@pytest.mark.parametrize(
    ("number", "value"),
    [
        ("<cn> 1.5e0 </cn>", 1.5),
        ("<cn>\n+.5\n</cn>", 0.5),
        ('<cn type="rational"> 1 <sep/> 2 </cn>', 0.5),
        ("<cn type='e-notation'>1.5<sep/>-1</cn>", 0.15),
        ("<cn>1/2</cn>", None),
        ("<cn>1,5</cn>", None),
        ('<cn type="integer" base="16">10</cn>', None),
        ("<cn>1 000</cn>", None),
        ("<cn>1d3</cn>", None),
        ("<cn>1<sep/>2</cn>", None),
        ('<cn type="integer">1.5</cn>', None),
        ('<cn type="rational">1.5<sep/>2</cn>', None),
        ('<cn type="e-notation">1<sep/>0.5</cn>', None),
    ],
)
def test_a_number_is_read_whole_or_refused_with_its_line(number, value):
    text = sbml(**DECAY, rules={"q": "7.25"}).replace("<cn> 7.25 </cn>", number)
    if value:
        assert values(text, "q") == [value]
    else:
        line = text[: text.index(number)].count("\n") + 1
        assert re.search(f"m.xml:{line}: .* is not a number", run(text, code=2).stderr)


def event(*targets):
    assignments = "".join(f'<eventAssignment variable="{name}">{MATH}</eventAssignment>' for name in targets)
    return (
        '<listOfEvents><event useValuesFromTriggerTime="true"><trigger initialValue="false" persistent="true">'
        f"{MATH}</trigger><listOfEventAssignments>{assignments}</listOfEventAssignments></event></listOfEvents></model>"
    )


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ('id="q" value="0" constant="false"', 'id="q" value="0" constant="true"', 20903),
        ("</listOfRules>", f'<rateRule variable="k">{MATH}</rateRule></listOfRules>', 20904),
        ("</model>", event("k"), 21212),
        ("</model>", event("A", "A"), 10305),
        ('initialConcentration="1"', 'initialConcentration="1" initialAmount="4"', 20609),
        ('symbol="p"', 'symbol="q"', 20803),
    ],
)
def test_a_model_that_breaks_a_rule_of_the_standard_is_warned_of(old, new, rule):
    text = sbml(**DECAY, rules={"q": "A"}, initial={"p": "1"})
    assert "warning" not in run(text).stderr
    assert f"rule {rule} of SBML" in run(text.replace(old, new)).stderr


def test_flux_balance_is_refused_only_where_rates_are_lacking():
    package = 'xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false" level='
    text = sbml(**DECAY).replace("level=", package).replace("<model", '<model fbc:strict="false"')
    assert values(text, "A") == pytest.approx([math.exp(-3)])
    assert "'fbc'" in run(re.sub("<kineticLaw>.*</kineticLaw>", "", text, flags=re.DOTALL), code=2).stderr


def test_an_odd_root_of_a_negative_number_is_real():
    model = sbml(**DECAY, rules={"p": "root(3, -8)", "q": "root(k + 4, -A)"})
    assert values(model, "p,q") == pytest.approx([-2, -math.exp(-3 / 5)])


def test_an_atol_that_is_given_is_kept_though_it_equals_the_default():
    def stored_atol(words):
        run(sbml(**DECAY | {"species": {"A": 1e-6}}), f"-o s.zarr --overwrite {words}")
        return float(json.loads(Path("s.zarr/.zattrs").read_text())["options"]["atol"])

    assert stored_atol("--atol 1e-9") == 1e-9
    assert stored_atol("") / 1e-15 == pytest.approx(1)
