"""The stores that release 0.2 wrote still open and resume.

interface.json has the command of each. All but `finished` were written with `--shard 0/2`, and so lack half of their
chunks. The model is y' = source - k y throughout.
"""

import numpy as np
import pytest
import xarray as xr
from releases import RELEASE_0_2, assert_near
from stiffsweep import Status

COMMANDS, resume = RELEASE_0_2.interface["stores"], RELEASE_0_2.resume


@pytest.fixture(autouse=True)
def with_files(in_scratch_folder):
    RELEASE_0_2.copy_here()


def test_a_finished_store_opens_and_has_nothing_left_to_solve():
    def exact(k, t):  # The source is the ramp t.
        return t / k - 1 / k**2 + (1 + 1 / k**2) * np.exp(-k * t)

    store = resume("finished", restored=4, solved=0)
    assert_near(store.y, exact(store.k, store.t))
    assert_near(store.chi2, ((exact(store.k, 0.5) - 0.7) / 0.1) ** 2 + ((exact(store.k, 1) - 0.6) / 0.2) ** 2)


def test_a_small_sweep_that_went_to_the_reference_by_default_resumes():
    store = resume("small", restored=6, solved=6)
    assert store.attrs["backend"] == "reference" and "--backend" not in COMMANDS["small"]
    assert_near(store.y, store["y(0)"] * np.exp(-store.k * store.t))


def dosed(k, t):
    """The solution with doses.csv: boluses of 2 at 0.25 and 0.75, and an infusion at the rate 6 from 1 to 1.5."""
    boluses = sum(2 * np.exp(-k * (t - time)) * (t >= time) for time in (0.25, 0.75))
    infusion = 6 / k * (np.exp(-k * np.maximum(t - 1.5, 0)) - np.exp(-k * np.maximum(t - 1, 0)))
    return np.exp(-k * t) + boluses + infusion


def test_a_store_with_doses_a_sensitivity_and_summaries_resumes():
    store = resume("dosed", restored=4, solved=4)
    closed_forms = {
        "y": lambda k: dosed(k, store.t),
        # The peak follows the second bolus, or lies at the end of the infusion.
        "max:y": lambda k: xr.where((dosed(k, 1.5) - dosed(k, 0.75)).real > 0, dosed(k, 1.5), dosed(k, 0.75)),
        # Of the 8 units that were there or were given, all but y(2) have decayed, at the rate k y.
        "mean:y": lambda k: (8 - dosed(k, 2)) / k / 2,
    }
    for name, exact in closed_forms.items():
        assert_near(store[name], exact(store.k))
        assert_near(store[f"d:{name}"].sel(wrt="k"), exact(store.k + 1e-20j).imag / 1e-20)  # by a complex step


@pytest.mark.parametrize("name", ["chosen_method", "chosen_method_on_cpu"])
def test_a_store_whose_method_was_chosen_automatically_resumes(name):
    store = resume(name, restored=4, solved=4)
    assert_near(store.y, np.exp(-store.k))


def test_a_store_of_the_steady_states_of_an_sbml_model_resumes():
    store = resume("steady_sbml", restored=4, solved=4, status=Status.stopped)
    assert_near(store.y, 3 / store.k)
