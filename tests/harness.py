"""What the Python tests share: the built program, and ways to read what it writes."""

import csv
import os
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
BUILD = Path(os.environ.get("STIFFSWEEP_BUILD", ROOT / "build"))
PROGRAM = BUILD / "stiffsweep"
SIMULATOR = BUILD / "gpusim-run"
NVIDIA_WHEELS = Path(sysconfig.get_path("platlib")) / "nvidia"
EXAMPLES = ROOT / "examples"
ROBERTSON = EXAMPLES / "robertson.ode"


def command(*words):
    """Texts are split at blanks; paths and lists are not."""
    parts = []
    for word in words:
        parts += word.split() if isinstance(word, str) else map(str, word) if isinstance(word, list) else [str(word)]
    return parts


def stiffsweep(*words, code=0, before=(), env=None, **keywords):
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    full = command(list(before), PROGRAM, *words)
    result = subprocess.run(full, capture_output=True, text=True, timeout=300, env=environment, check=False, **keywords)
    assert result.returncode == code, result.stderr
    return result


def simulate(*words, code=0, env=None, **settings):
    """The settings are those of tests/gpusim/machine.hpp, in lower case and without their prefix."""
    settings = {"registers": 255} | settings  # With 0, ptxas counts them, which takes as long as compiling.
    environment = {f"GPUSIM_{name.upper()}": value for name, value in settings.items()}
    return stiffsweep(*words, before=[SIMULATOR], env=environment | (env or {}), code=code)


def on_simulator(script, *words):
    """Runs Python's text where the simulator stands in for the driver, and returns what it prints."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    full = command(SIMULATOR, [sys.executable, "-c", script], *words)
    result = subprocess.run(full, capture_output=True, text=True, timeout=300, env=environment, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


@contextmanager
def unpacked(path):
    """A folder as it is, or the one in a tar file."""
    if path.is_dir():
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(path) as archive:
        archive.extractall(scratch)
        yield next(Path(scratch).iterdir())


def rows_of(text):
    return list(csv.DictReader(text.splitlines(keepends=True)))


def files_of(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in store.rglob("*") if path.is_file()}
