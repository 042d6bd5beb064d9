"""A sweep of many chunks, and ways to watch its store fill."""

import subprocess
import time
from pathlib import Path

from harness import ROBERTSON

SWEEP = ("run", ROBERTSON, "--backend cpu --sweep k1=0.01:1:300:log --sweep k2=3e6:3e8:700:log --chunk 1500 --quiet")


def finished_chunks():
    return len(list(Path("s.zarr/status").glob("[0-9]*")))


def start_and_await_progress(words):
    before = finished_chunks()
    process = subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL)
    while finished_chunks() == before and process.poll() is None:
        time.sleep(0.001)
    return process
