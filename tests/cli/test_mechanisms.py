"""Mechanisms with the other options of the command line, and on the GPU back ends."""

from pathlib import Path

import pytest
import xarray as xr
from harness import EXAMPLES, SIMULATOR, files_of, rows_of, simulate, stiffsweep
from mechanism_text import NAMES, random_mechanism, write

HYDROGEN = (EXAMPLES / "hydrogen.yaml", "--fuel H2 --oxidizer O2:1,N2:3.76 --ignition 400 --t-end 1")
CHAPMAN = (EXAMPLES / "chapman.def", "--t-end 43200")


@pytest.mark.parametrize("model", [HYDROGEN, CHAPMAN], ids=["Cantera", "KPP"])
def test_verify_passes_and_can_fail(model):
    assert "passed" in stiffsweep("verify", *model, "--backend cpu --method rodas4").stdout
    assert "FAILED" in stiffsweep("verify", *model, "--backend cpu --rtol 1e-2 --bound 1e-6", code=1).stdout


@pytest.mark.skipif(not SIMULATOR.exists(), reason="the build has no CUDA")
@pytest.mark.parametrize("backend", ["cuda", "cuda-batched"])
@pytest.mark.parametrize(
    ("model", "sweep", "column"), [(HYDROGEN, "T=1100,1400", "delay"), (CHAPMAN, "TEMP=220,240", "O")]
)
def test_the_gpu_engines_agree_with_the_reference(backend, model, sweep, column):
    words = ("run", *model, "--sweep", sweep, "--method rodas4 --spot-check 0 --backend")
    expected = rows_of(stiffsweep(*words, "reference --rtol 1e-8").stdout)
    found = rows_of(simulate(*words, backend).stdout)
    assert [float(row[column]) for row in found] == pytest.approx([float(row[column]) for row in expected], rel=1e-3)


@pytest.mark.parametrize("name", NAMES[1:6])
def test_a_name_with_marks_works_in_every_option(name):
    model = write("m.yaml", random_mechanism(0))
    words = ("run", model, f"--t-end 1e-30 --mixture {name}:1,B:3 --select X:{name},T --reduce max:Y:{name},min:T")
    more = f"--sensitivity Y:{name},T --atol Y:{name}=1e-12"
    (row,) = rows_of(stiffsweep(*words, more).stdout)
    assert float(row[f"X:{name}"]) == pytest.approx(0.25, rel=1e-2)

    stiffsweep(*words, f"--sweep Y:{name}=0.2,0.4 --nonnegative Y:B,Y:{name} -o s.zarr")
    peaks = [array for key, array in xr.open_zarr("s.zarr").items() if key.startswith("max")]
    assert peaks[0].values == pytest.approx([0.2, 0.4], rel=1e-2)


def test_a_store_resumes_only_with_the_same_gas():
    words = ("run", *HYDROGEN, "--sweep T=1000:1500:12 --chunk 4")
    stiffsweep(*words, "-o whole.zarr")
    stiffsweep(*words, "-o parts.zarr --shard 0/2")
    assert "--reactor" in stiffsweep(*words, "-o parts.zarr --resume --reactor constant-volume", code=2).stderr
    stiffsweep(*words, "-o parts.zarr --resume")
    assert files_of(Path("parts.zarr")) == files_of(Path("whole.zarr"))


def test_the_plot_of_sensitivities_ranks_the_reactions_by_their_equations():
    stiffsweep("run", *HYDROGEN, "--sensitivity multipliers --select T --plot bars.svg")
    picture = Path("bars.svg").read_text()
    assert "H + O2 &lt;=> OH + O" in picture and "HO2 + H &lt;=> H2 + O2" in picture


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--set P=1e6", "the initial pressure is P0"),
        ("--set X:H2=0.1", "--mixture gives mole fractions"),
        ("--fuel H2", "need each other"),
        ("--fuel N2 --oxidizer O2", "no equivalence ratio"),
        ("--mixture H3:1", "'H3' is not a species"),
        ("--mixture H2:-1", "negative"),
        ("--phase liquid", "'liquid' is not a phase"),
        ("--reactor isothermal --ignition 400", "cannot rise"),
        ("--reactor constant-volume --set P0=1e5 --set density=1", "density"),
    ],
)
def test_options_that_cannot_work_are_refused(words, cause):
    assert cause in stiffsweep("run", HYDROGEN[0], "--t-end 1", words, code=2).stderr
