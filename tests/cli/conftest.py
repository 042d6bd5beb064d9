import pytest
from harness import files_of, stiffsweep
from stores import SWEEP


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    store = tmp_path_factory.mktemp("stores") / "whole.zarr"
    stiffsweep(*SWEEP, "-o", store)
    return files_of(store)
