"""Logs, caches and foreign files: what surrounds a run, and the words that it has for them."""

import os
import resource
import subprocess
import zipfile
from pathlib import Path

import pytest
from harness import EXAMPLES, PROGRAM, ROBERTSON, command, rows_of, stiffsweep


@pytest.mark.parametrize("name", ["/dev/stderr", "/dev/fd/2", "/proc/self/fd/2"])
def test_events_go_into_a_log_without_replacing_it(name):
    Path("m.ode").write_text("x' = 1\nglobal 1 x - 1 {x = 0}")
    Path("job.log").write_text("earlier\n")
    with Path("job.log").open("a") as log:
        subprocess.run(command(PROGRAM, "run m.ode --t-end 1.5 -o out.csv --events", name), stderr=log, check=True)
    text = Path("job.log").read_text()
    assert text.startswith("earlier\n") and "system,event,t,x" in text and "ok: 1" in text


def test_a_cache_that_cannot_be_written_costs_only_time():
    # The compiler may write, but no file of the program itself may hold as much as a library.
    Path("compiler").write_text('#!/bin/sh\nulimit -f unlimited\nexec c++ "$@"\n')
    Path("compiler").chmod(0o755)
    words, environment = ("run", ROBERTSON, "--compiler host"), {"STIFFSWEEP_CXX": os.path.abspath("compiler")}
    expected = stiffsweep(*words, env=environment | {"STIFFSWEEP_CACHE_DIR": "roomy"}).stdout
    (entry,) = Path("roomy").iterdir()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (entry.stat().st_size - 1, resource.RLIM_INFINITY))

    assert stiffsweep(*words, env=environment | {"STIFFSWEEP_CACHE_DIR": "full"}, preexec_fn=limit).stdout == expected
    assert not os.listdir("full")


def test_a_compiler_that_is_too_old_is_named_and_auto_does_without_it():
    Path("old").write_text("#!/bin/sh\necho 'unrecognized option -std=c++20' >&2\nexit 1\n")
    Path("old").chmod(0o755)
    environment = {"STIFFSWEEP_CXX": os.path.abspath("old")}
    assert "--compiler builtin" in stiffsweep("run", ROBERTSON, "--compiler host", env=environment, code=1).stderr
    assert rows_of(stiffsweep("run", ROBERTSON, "--backend cpu", env=environment).stdout)[0]["status"] == "ok"


def test_info_compiles_no_large_kernel_unasked():
    Path("chain.ode").write_text("x0' = -x0\nx[1..30]' = x[j-1] - x[j]^2")
    assert "not compiled" in stiffsweep("info chain.ode", env={"STIFFSWEEP_CACHE_DIR": "cache"}).stdout
    assert not list(Path().glob("cache/*"))


def test_foreign_formats_are_named():
    with zipfile.ZipFile("model.omex", "w") as archive:
        archive.write(EXAMPLES / "oral_dose.xml", "model.xml")
    assert "COMBINE" in stiffsweep("run model.omex", code=2).stderr
    Path("model.ant").write_text("model m\n  S1 -> S2; k*S1\n  k = 1\nend\n")
    assert "Antimony" in stiffsweep("run model.ant", code=2).stderr


@pytest.mark.parametrize(
    ("text", "words", "code", "cause"),
    [
        ("iF' = -1\nx' = iF", "", 2, "'if' is reserved"),
        ("par V=2\nc' = 1\naux above = c/V > 1", "", 2, "XPPAUT compares before"),
        (
            "par k=1\ninit x=1\nx' = k*x",
            "--t-end 705 --method rodas5p --sensitivity k",
            3,
            "a sensitivity may overflow",
        ),
        (
            "init x=1\nx' = v\nv' = -x",
            "--accuracy 1e-7 --method trbdf2 --max-steps 2000",
            3,
            "before the steps ran out",
        ),
    ],
)
def test_a_message_names_the_true_cause(text, words, code, cause):
    Path("m.ode").write_text(text)
    assert cause in stiffsweep("run m.ode --backend cpu", words, code=code).stderr
