"""What the Python tests share: the built program, and ways to read what it writes."""

import csv
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parent.parent
BUILD = Path(os.environ.get("STIFFSWEEP_BUILD", ROOT / "build"))
PROGRAM = BUILD / "stiffsweep"
SIMULATOR = BUILD / "gpusim-run"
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


def rows_of(text):
    return list(csv.DictReader(text.splitlines(keepends=True)))


def files_of(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in store.rglob("*") if path.is_file()}
