"""The stores that release 0.3 wrote still open and resume.

interface.json has the command of each. All were written with `--shard 0/2`, and so lack half of their chunks.
"""

import numpy as np
import pytest
import xarray as xr
from releases import RELEASE_0_3, assert_near


@pytest.fixture(autouse=True)
def with_files(in_scratch_folder):
    RELEASE_0_3.copy_here()


def resume(name):
    return RELEASE_0_3.resume(name, restored=4, solved=4)


def test_a_store_of_records_resumes():
    """Each subject of trial.csv has its own k, and one bolus."""
    store = resume("records")
    subjects = store.y.dims[0]
    k, amount, time = (xr.DataArray(values, dims=subjects) for values in ([1, 2], [2, 3], [0, 0.5]))
    without_bolus = store.source / k + (1 - store.source / k) * np.exp(-k * store.t)
    exact = without_bolus + amount * np.exp(-k * (store.t - time)) * (store.t >= time)
    assert int(store.y.count()) == 4 * 4  # There are four observations, and four values of the source.
    # NaN fills the places of the observations that subject A does not have.
    assert_near(store.y.fillna(0), exact.fillna(0))


def test_a_store_with_a_formula_in_a_dose_and_summaries_of_a_window_resumes():
    """The bolus of 2 k comes at 1 / k, after the window has ended at 0.4."""
    store = resume("window")
    k = store.k
    assert_near(store.y, np.exp(-2 * k) + 2 * k * np.exp(1 - 2 * k))
    assert_near(store["integral:y"], (1 - np.exp(-0.4 * k)) / k)
    assert_near(store["above:y@0.8"], -np.log(0.8) / k)
    assert_near(store.lyapunov, -k)


def test_a_store_of_a_cantera_mechanism_resumes():
    store = resume("cantera")
    assert_near(store["Y:A"], np.exp(-2 * store["multiplier:1"]) / 2)


def test_a_store_of_a_kpp_mechanism_resumes():
    store = resume("kpp")
    assert_near(store.A, np.exp(-store.TEMP / 150))
