"""The earlier releases. Each has a folder of what its users wrote and stored. Never edit it to make a test pass."""

import json
import shutil
import subprocess
from pathlib import Path

import xarray as xr
from harness import EXAMPLES, files_of, stiffsweep
from stiffsweep import Status


class Release:
    def __init__(self, version):
        self.version = version
        self.folder = Path(__file__).parent / f"release_{version.replace('.', '_')}"
        # The flags, columns and keys of the report are those that the release's own program printed.
        self.interface = json.loads((self.folder / "interface.json").read_text())

    def __str__(self):
        return self.version

    def copy_here(self):
        """Puts the release's files, and the examples that some of them read, into the working folder."""
        shutil.copytree(self.folder, ".", dirs_exist_ok=True)
        Path("examples").symlink_to(EXAMPLES)

    def resume(self, name, *, restored, solved, status=Status.ok):
        """Repeats a store's command with --resume, checks that no stored byte has changed, and returns the dataset."""
        store = unpack(name)
        stored = files_of(store)
        stiffsweep(self.interface["stores"][name], "--resume --report report.json -o", store)
        report = json.loads(Path("report.json").read_text())
        assert set(self.interface["report"].split()) <= set(report)
        assert (report["restored"], report["solved"]) == (restored, solved)
        assert stored.items() <= files_of(store).items()
        dataset = xr.open_zarr(store).load()
        assert (dataset.status == status).all()
        return dataset


RELEASE_0_1, RELEASE_0_2, RELEASE_0_3 = RELEASES = [Release("0.1"), Release("0.2"), Release("0.3")]


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def arrays_of(dataset):
    return {name: (array.dims, array.dtype) for name, array in dataset.variables.items()}


def unpack(name):
    output_of("tar", "-xf", f"store_{name}.tar.gz")
    return Path(f"{name}.zarr")


def assert_near(values, exact):
    assert (abs(values - exact) < 1e-4).all()
