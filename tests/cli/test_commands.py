"""The commands: their columns, messages and exit codes."""

import json
import math
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import pytest
from harness import EXAMPLES, PROGRAM, ROBERTSON, command, rows_of, stiffsweep

REFERENCE = "--backend reference"


def test_columns_and_the_order_of_rows():
    result = stiffsweep(
        "run", EXAMPLES / "pendulum.ode", REFERENCE, "--sweep K=10,20 --sweep r=1:2:3 --save-at 0,0.5 --stats"
    )
    assert result.stdout.splitlines()[0] == (
        "system,k,r(0),t,theta,omega,r,v,energy,status,"
        "steps,error_failures,newton_failures,rhs_evals,jacobians,factorizations,solves"
    )
    rows = rows_of(result.stdout)
    expected = [(k, r, t) for k in ("10", "20") for r in ("1", "1.5", "2") for t in ("0", "0.5")]
    assert [(row["k"], row["r(0)"], row["t"]) for row in rows] == expected
    assert [int(row["system"]) for row in rows] == [i // 2 for i in range(12)]
    assert float(rows[0]["theta"]) == math.pi / 3
    assert "solved 6 systems" in result.stderr


def test_failed_systems_give_exit_code_3_with_an_example_and_a_report():
    Path("m.ode").write_text("par p=1\ninit y=1\ny' = p*y^2")
    result = stiffsweep("run m.ode", REFERENCE, "--sweep p=-1,1 --t-end 2 --report r.json", code=3)
    rows = rows_of(result.stdout)
    assert [row["status"] for row in rows] == ["ok", "step_too_small"]
    assert float(rows[1]["t"]) == pytest.approx(1, abs=0.01)
    assert "first system 1 (p=1)" in result.stderr
    assert json.loads(Path("r.json").read_text())["status"]["step_too_small"] == 1
    assert rows_of(stiffsweep("run m.ode", REFERENCE, "--save-at 0.5,2", code=3).stdout)[1]["y"] == "nan"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set k11=1", "did you mean 'k1'"),
        ("--set k1", "NAME=VALUE"),
        ("--sweep k1=1:2", "--samples"),
        ("--rtool 1", "did you mean '--rtol'"),
        ("--rtol abc", "not a finite number"),
        ("--backend gpu", "not a value of --backend"),
        ("--params none.csv", "cannot read none.csv"),
        ("-o none/out.csv", "cannot write none/out.csv"),
        ("-o .", "cannot write"),
        ("--resume", "needs a Zarr store"),
        ("-o a.zarr --shard 3/3", "counts from 0"),
        ("--seed 1", "needs --samples"),
        ("--events a.csv -o a.csv", "would overwrite"),
        ("--plot a.gif", ".png or .svg"),
    ],
)
def test_bad_input_gives_exit_code_2_and_writes_nothing(words, message):
    assert message in stiffsweep("run", ROBERTSON, REFERENCE, words, code=2).stderr
    assert os.listdir() == []


def test_an_output_never_replaces_the_model():
    Path("m.ode").write_text("y' = 1")
    stiffsweep("run m.ode -o ./m.ode", code=2)
    assert Path("m.ode").read_text() == "y' = 1"


def test_an_interrupt_leaves_an_older_file_untouched():
    Path("out.csv").write_text("older")
    process = subprocess.Popen(command(PROGRAM, "run", ROBERTSON, REFERENCE, "--sweep k1=1:2:1e9 --chunk 5 -o out.csv"))
    while not any(path.stat().st_size > 0 for path in Path().glob(".*.partial")):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert os.listdir() == ["out.csv"]
    assert Path("out.csv").read_text() == "older"


def test_a_closed_pipe_and_a_full_disk_end_the_run():
    words = command(PROGRAM, "run", ROBERTSON, REFERENCE, "--sweep k1=1:2:1e9 --chunk 5")
    process = subprocess.Popen(words, stdout=subprocess.PIPE)
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(30) == 1
    assert "No space left" in stiffsweep(words[1:], "-o /dev/full", code=1).stderr


def test_a_terminal_gets_the_first_and_last_rows_and_a_bar():
    Path("m.ode").write_text("par k=1\ninit y=1\ny' = -k*y")
    leader, follower = pty.openpty()
    words = command(PROGRAM, "run m.ode", REFERENCE, "--sweep k=1:2:100 --threads 1 --max-step 2e-3 --chunk 2")
    process = subprocess.Popen(words, stdout=follower, stderr=follower)
    os.close(follower)
    shown = b""
    with pytest.raises(OSError, match="Input/output"):
        while True:
            shown += os.read(leader, 4096)
    assert process.wait() == 0
    assert b"80 more rows" in shown and b"99,2,20," in shown and b"\n50," not in shown
    assert b"systems/s" in shown and b"0 failed" in shown


def test_labels_stay_text_and_a_resaved_table_gives_the_same_results():
    words = ("run", ROBERTSON, REFERENCE, "--keep name --params")
    clean = stiffsweep(*words, EXAMPLES / "rates.csv").stdout
    resaved = "Rates\r\n\r\n" + (EXAMPLES / "rates.csv").read_text().replace(",", ";").replace(".", ",")
    Path("t.csv").write_text(resaved, encoding="utf-16")
    assert stiffsweep(*words, "t.csv").stdout == clean
    Path("t.csv").write_text('name,k1\n=1+1,1\n"a,""b""",1\ncaf\xe9,1\n', encoding="cp1252")
    assert [row["name"] for row in rows_of(stiffsweep(*words, "t.csv").stdout)] == ["'=1+1", 'a,"b"', "caf\xe9"]


def test_events_and_summaries_get_their_columns():
    result = stiffsweep(
        "run",
        EXAMPLES / "bouncing_ball.ode",
        REFERENCE,
        "--t-end 1 --events e.csv --reduce max:v,MIN:v --select height",
    )
    assert list(rows_of(result.stdout)[0]) == ["system", "t", "height", "max:v", "MIN:v", "status"]
    (event,) = rows_of(Path("e.csv").read_text())
    assert (event["system"], event["event"]) == ("0", "1")
    assert float(event["v"]) == pytest.approx(-math.sqrt(2 * 9.81))
    assert float(rows_of(result.stdout)[0]["max:v"]) == pytest.approx(0.8 * math.sqrt(2 * 9.81))


def test_verify_passes_and_fails():
    assert "passed" in stiffsweep("verify", ROBERTSON, "--backend cpu --sweep k1=0.01:0.1:1e6 --systems 20").stdout
    assert "worst error" in stiffsweep("verify", ROBERTSON, "--backend cpu --bound 0.1", code=1).stdout
    assert "is max_steps, but ok" in stiffsweep("verify", ROBERTSON, "--backend cpu --max-steps 5", code=1).stdout


def test_without_a_compiler_auto_takes_the_builtin_code():
    result = stiffsweep("run", ROBERTSON, env={"STIFFSWEEP_CXX": "none", "CUDA_VISIBLE_DEVICES": ""})
    assert "back end: cpu" in result.stderr and "builtin code" in result.stderr
    assert (
        "needs an NVIDIA GPU"
        in stiffsweep("run", ROBERTSON, "--backend cuda", env={"CUDA_VISIBLE_DEVICES": ""}, code=1).stderr
    )


def test_the_tools_print_their_tables():
    assert "Jacobian: 7 of 9" in stiffsweep("info", ROBERTSON).stdout
    assert "its sparse LU has 1024\n" in stiffsweep("info", EXAMPLES / "problems/dense32.ode").stdout  # 32 by 32
    assert ["rodas5p", "Rosenbrock", "5", "yes", "yes", "yes"] in [
        line.split()[:6] for line in stiffsweep("methods").stdout.splitlines()
    ]
    stability = stiffsweep("stability rk2 --alpha 0.5 --real -2:0:3 --imag 0:1:2")
    assert [row["r_abs"] for row in rows_of(stability.stdout)[:3]] == ["1", "0.5", "1"]
    assert "negative real axis: 2\n" in stability.stderr
    assert "ratio: 99\n" in stiffsweep("stiffness", EXAMPLES / "two_scales.ode", REFERENCE).stderr
    table = stiffsweep("compare", EXAMPLES / "oscillator.ode", REFERENCE, "--methods heun --steps 0.01,0.005").stdout
    assert float(rows_of(table)[1]["order"]) == pytest.approx(2, abs=0.05)


def test_a_chunk_whose_text_is_far_larger_than_its_numbers_is_written_whole():
    label = "x" * 10_000
    Path("t.csv").write_text(f"name,k1\n{label},1\n{label},2\n{label},3\n")
    stiffsweep("run", ROBERTSON, "--backend reference --params t.csv --keep name --save-at 0:2499:2500 -o s.csv")
    rows = rows_of(Path("s.csv").read_text())
    expected = [(k1, label, row) for k1 in "123" for row in range(2500)]
    assert [(row["k1"], row["name"], float(row["t"])) for row in rows] == expected
