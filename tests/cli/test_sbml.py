"""SBML models, on files of our own. tests/check_sbml.py runs the official suite."""

import math
import random
import re
import subprocess
from pathlib import Path
from xml.dom import minidom

import pytest
from harness import EXAMPLES, PROGRAM, ROOT, command, rows_of, stiffsweep

ORAL = EXAMPLES / "oral_dose.xml"
TEXT = ORAL.read_text()
EVENTS = ROOT / "tests/data/events.xml"
RUN = "--t-end 6 --rtol 1e-9 --method rodas5p --backend reference"
CORE = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'
PACKAGES = "http://www.sbml.org/sbml/level3/version1"


def concentration(t, weight=70, absorption=1.2, dose=100):
    """Bateman's function."""
    volume = weight / 2
    elimination = 7 / volume
    return (
        dose
        / volume
        * absorption
        / (absorption - elimination)
        * (math.exp(-elimination * t) - math.exp(-absorption * t))
    )


def run_text(text, *words, **keywords):
    Path("model.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return stiffsweep("run model.xml", RUN, *words, **keywords)


def test_an_initial_assignment_follows_what_is_swept():
    rows = rows_of(
        stiffsweep("run", ORAL, RUN, "--sweep weight=50,90 --sweep absorption.k=1,3 --set swallowed=40").stdout
    )
    assert list(rows[0]) == ["system", "weight", "absorption.k", "t", "swallowed", "drug", "status"]
    for row in rows:
        assert float(row["drug"]) == pytest.approx(
            concentration(6, float(row["weight"]), float(row["absorption.k"]), 40)
        )


def test_any_id_can_be_selected_and_a_species_either_way():
    names = ["elimination", "amount:drug", "concentration:drug", "plasma"]
    (row,) = rows_of(stiffsweep("run", ORAL, RUN, "--set plasma=20 --select", ",".join(names)).stdout)
    assert list(row)[2:-1] == names
    level = concentration(6, weight=40)
    assert [float(row[name]) for name in names] == pytest.approx([7 * level, 20 * level, level, 20])


def test_a_dose_of_a_species_is_in_its_own_terms():
    Path("doses.csv").write_text("time,state,amount\n1,swallowed,50\n2,amount:drug,70\n3,drug,1\n")
    (row,) = rows_of(stiffsweep("run", ORAL, RUN, "--doses doses.csv").stdout)
    expected = concentration(6) + concentration(5, dose=50) + 2 * math.exp(-0.2 * 4) + math.exp(-0.2 * 3)
    assert float(row["drug"]) == pytest.approx(expected)


def test_the_default_atol_follows_a_model_in_tiny_units():
    (row,) = rows_of(run_text(TEXT.replace('initialAmount="100"', 'initialAmount="1e-15"'), "--guards off").stdout)
    assert float(row["drug"]) / concentration(6, dose=1e-15) == pytest.approx(1)


def test_the_tools_scale_the_default_atol_too():
    Path("tiny.xml").write_text(TEXT.replace('initialAmount="100"', 'initialAmount="1e-15"'))
    ladder = "--t-end 6 --backend reference --guards off --methods rodas4 --rtols 1e-3,1e-7"
    tiny, plain = (rows_of(stiffsweep("compare", path, ladder).stdout) for path in (Path("tiny.xml"), ORAL))
    assert [int(row["steps"]) for row in tiny] == pytest.approx([int(row["steps"]) for row in plain], rel=0.5)
    assert 0 < float(tiny[1]["worst_error"]) < 1e-6


def test_a_method_is_chosen_when_only_the_data_give_the_end():
    words = ["run", ORAL, "--data", EXAMPLES / "levels.csv", "--backend reference --rtol 1e-8 --method"]
    chosen, named = (rows_of(stiffsweep(*words, method).stdout)[0] for method in ("auto", "rodas5p"))
    assert float(chosen["chi2"]) == pytest.approx(float(named["chi2"]), rel=1e-5)


def with_one_tiny_state():
    others = "".join(f'<parameter id="{name}" value="1" constant="false"/>' for name in "ab")
    rate = '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0</cn></math>'
    rules = "".join(f'<rateRule variable="{name}">{rate}</rateRule>' for name in "ab")
    text = TEXT.replace('initialAmount="100"', 'initialAmount="1e-25"')
    return text.replace("</listOfParameters>", f"{others}</listOfParameters><listOfRules>{rules}</listOfRules>")


def test_a_state_that_starts_far_below_the_others_keeps_its_digits():
    (row,) = rows_of(run_text(with_one_tiny_state(), "--guards off").stdout)
    assert float(row["swallowed"]) / (1e-25 * math.exp(-1.2 * 6)) == pytest.approx(1, rel=1e-5)


def test_the_tools_see_the_error_of_such_a_state():
    Path("tiny.xml").write_text(with_one_tiny_state())
    words = "tiny.xml --t-end 1 --backend reference --select swallowed"
    (row,) = rows_of(stiffsweep("compare", words, "--methods euler --steps 0.1").stdout)
    assert float(row["worst_error"]) == pytest.approx(1 - 0.88**10 / math.exp(-1.2), rel=1e-3)
    stiffsweep("verify", words, "--bound 0.1", code=1)


def test_a_full_queue_of_events_is_a_status():
    rows = rows_of(stiffsweep("run", EVENTS, "--t-end 40 --sweep lag=10,30 --backend reference", code=3).stdout)
    assert [row["status"] for row in rows] == ["ok", "too_many_events"]


def test_info_shows_names_and_units():
    assert re.search(r"weight.*70.*Body weight.*kilogram", stiffsweep("info", ORAL).stdout)


def test_the_end_is_required():
    assert "--t-end" in stiffsweep("run", ORAL, code=2).stderr


ACCENTED = TEXT.replace("Body weight", "Körpergewicht")
SAVED = {
    "utf-16": ACCENTED.replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 that claims to be utf-8": ACCENTED.encode("utf-16"),
    "windows": ACCENTED.replace("\n", "\r\n").encode("cp1252"),
    "byte-order mark": ACCENTED.encode("utf-8-sig"),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "blank lines first": ("\n\n" + TEXT).encode(),
    "no declaration": TEXT.partition("\n")[2].encode(),
    "broken notes": TEXT.replace("<listOfUnitD", "<notes><p>a < b<br></notes><listOfUnitD").encode(),
    "optional package": TEXT.replace(CORE, f'{CORE} xmlns:g="{PACKAGES}/groups/version1" g:required="false"').encode(),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_a_file_gives_the_same_however_it_is_saved(saved):
    assert run_text(saved).stdout == run_text(TEXT).stdout


def with_rate(formula):
    return TEXT.replace("<ci>clearance</ci>", formula)


def composed(body, library=""):
    comp = f'xmlns:comp="{PACKAGES}/comp/version1" comp:required="true"'
    return f"<sbml {CORE} {comp}><model>{body}</model>{library}</sbml>"


def submodels(source, count=1):
    parts = "".join(f'<comp:submodel comp:id="part{i}" comp:modelRef="{source}"/>' for i in range(count))
    return f"<comp:listOfSubmodels>{parts}</comp:listOfSubmodels>"


def importing(source):
    external = f'<comp:externalModelDefinition comp:id="outer" comp:source="{source}" comp:modelRef="oral_dose"/>'
    return composed(
        submodels("outer"), f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    )


def with_rule_in_submodel(math, attributes=""):
    rules = f'<listOfRules><rateRule variable="x">{math}</rateRule></listOfRules>'
    inner = f'<comp:modelDefinition id="part">{rules}</comp:modelDefinition>'
    return composed(
        submodels("part").replace("comp:modelRef", f"{attributes} comp:modelRef"),
        f"<comp:listOfModelDefinitions>{inner}</comp:listOfModelDefinitions>",
    )


def multiplying():
    models = "".join(
        f'<comp:modelDefinition id="m{i}">{submodels(f"m{i + 1}", 10)}</comp:modelDefinition>' for i in range(9)
    )
    last = '<comp:modelDefinition id="m9"/>'
    return composed(submodels("m0"), f"<comp:listOfModelDefinitions>{models}{last}</comp:listOfModelDefinitions>")


def with_misplaced_replacement():
    """The list of the submodels is itself replaced, and a port looks for it. libSBML 5.19 follows a null pointer."""
    chain = "".join(
        f'<comp:modelDefinition id="m{i}">{submodels(f"m{i - 1}") if i else ""}</comp:modelDefinition>'
        for i in range(3)
    )
    replacement = '<comp:replacedBy comp:submodelRef="part0" comp:idRef="part0"/>'
    parts = submodels("m2", 2).replace("<comp:submodel ", f"{replacement}<comp:submodel ", 1)
    port = '<comp:port comp:id="p" comp:idRef="part1"><comp:sBaseRef comp:idRef="part0"/></comp:port>'
    return composed(
        f"{parts}<comp:listOfPorts>{port}</comp:listOfPorts>",
        f"<comp:listOfModelDefinitions>{chain}</comp:listOfModelDefinitions>",
    )


def test_a_submodel_comes_from_a_file_beside_the_model():
    Path("inner.xml").write_text(TEXT)
    (row,) = rows_of(run_text(importing("inner.xml")).stdout)
    assert float(row["part0__drug"]) == pytest.approx(concentration(6))


DELAY = (
    '<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay">d</csymbol><ci>drug</ci><cn>1</cn></apply>'
)
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
REFUSED = {
    "delay": (with_rate(DELAY), r"model.xml:\d+: delay is not supported"),
    "fast": (
        TEXT.replace("version2/core", "version1/core")
        .replace('version="2"', 'version="1"')
        .replace('reversible="false"', 'reversible="false" fast="true"'),
        "fast",
    ),
    "qual": (TEXT.replace(CORE, f'{CORE} xmlns:qual="{PACKAGES}/qual/version1" qual:required="true"'), "'qual'"),
    "unknown id": (with_rate("<ci>clearence</ci>"), r"model.xml:\d+: 'clearence'.*did you mean 'clearance'"),
    "cut short": (TEXT[:1500], r"model.xml:\d+: "),
    "wrong tag": (TEXT.replace("</listOfSpecies>", "</listOfSpecie>"), r"model.xml:22: "),
    "no namespace": (TEXT.replace(CORE, 'level="3" version="2"'), r"model.xml:\d+: .*namespace"),
    "converted without formula": (with_rule_in_submodel("", 'comp:timeConversionFactor="k"'), "needs a formula"),
    "empty formula in a submodel": (with_rule_in_submodel(f"<math {MATHML}><apply/></math>"), "an empty part"),
    "misplaced replacement": (with_misplaced_replacement(), "cannot flatten the submodels; check"),
    "other xml": ("<html><body/></html>", "not SBML"),
    "no value": (TEXT.replace(' value="7"', ""), "'clearance' no value"),
    "circle": (TEXT.replace("<ci>weight</ci>", "<ci>plasma</ci>"), "'plasma' depends on itself"),
    "entity bomb": (f'<!DOCTYPE sbml [<!ENTITY e0 "x">{LAUGHS}]><sbml {CORE}><model name="&e9;"/></sbml>', "entities"),
    "external entity": (f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "inner.xml">]><sbml {CORE}>&e;</sbml>', "entities"),
    "deep nesting": (with_rate("<apply><minus/>" * 100_000 + "<cn>1</cn>" + "</apply>" * 100_000), "nested more than"),
    "oversized": (TEXT + " " * (17 << 20), "at most 16 MiB"),
    "submodel outside": (importing("../inner.xml"), "a file in the model's folder"),
    "submodel by a scheme": (importing("urn:inner"), "a file in the model's folder"),
    "submodel bomb": (multiplying(), "expand to more than"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_solved_is_refused_with_its_cause(case):
    text, cause = REFUSED[case]
    assert re.search(cause, run_text(text, code=2).stderr)


@pytest.mark.parametrize("path", [ORAL, EVENTS], ids=lambda path: path.stem)
def test_a_file_that_lacks_any_one_part_runs_or_is_refused(path):
    document = minidom.parse(str(path))
    parts = [(x, name) for x in document.getElementsByTagName("*") for name in (None, *x.attributes.keys())][1:]
    of_root = document.documentElement.attributes.length
    for element, attribute in parts[:of_root] + random.Random(0).sample(parts[of_root:], 60):
        whole = element.toxml()
        damaged = element.cloneNode(deep=True)
        if attribute:
            damaged.removeAttribute(attribute)
        Path("model.xml").write_text(document.toxml().replace(whole, damaged.toxml() if attribute else "", 1))
        words = command(PROGRAM, "run model.xml --t-end 1 --backend reference --spot-check 0")
        result = subprocess.run(words, capture_output=True, text=True, check=False)
        assert result.returncode in (0, 2, 3), (element.tagName, attribute, result.stderr)
