"""The earlier releases. Each has a folder of what its users wrote and stored, which must never be adapted."""

import json
import shutil
import subprocess
from pathlib import Path

from harness import EXAMPLES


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


RELEASE_0_1, RELEASE_0_2 = RELEASES = [Release("0.1"), Release("0.2")]


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def arrays_of(dataset):
    return {name: (array.dims, array.dtype) for name, array in dataset.variables.items()}
