"""Runs a few small cases of the benchmark `throughput`, and checks its reports. Usage: check_throughput.py BUILD"""

import json
import math
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(sys.argv[1]).resolve()


def report_of(names, *flags, launcher=(), code=0):
    """Runs the benchmarks with exactly these names, and returns the report."""
    selection = [f"--benchmark_filter=^({'|'.join(names)})$", "--benchmark_min_time=0.01", "--benchmark_format=json"]
    command = [*launcher, BUILD / "throughput", *selection, *flags]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert result.returncode == code, result.stdout + result.stderr
    report = json.loads(result.stdout)
    assert [row["name"] for row in report["benchmarks"]] == names, result.stdout
    return report | {"messages": result.stderr}


def check_rates(report):
    for row in report["benchmarks"]:
        assert 0 < row["items_per_second"] < math.inf, row
        assert row["attempts_per_system"] > 1 and row["seconds_per_attempt"] > 0, row
        print(f"{row['name']} reports its rates")


on_host = report_of(["robertson/reference/trbdf2/4", "robertson/cpu/trbdf2/65536"], "--set", "threads=1")
check_rates(on_host)
assert on_host["context"]["settings"] == "threads=1"

for model in ("robertson.ode:k1=0.01:0.1", "robertson.ode"):
    check_rates(report_of(["robertson/reference/rodas4/3"], "--model", ROOT / "examples" / model, "--batch", "3"))

(failure,) = report_of(["hires/reference/trbdf2/4"], "--set", "max-steps=2", code=1)["benchmarks"]
assert "max_steps" in failure["error_message"] and "items_per_second" not in failure, failure

if (BUILD / "gpusim-run").exists():
    engines = ["robertson/cuda/trbdf2/8", "robertson/cuda-batched/trbdf2/8"]
    simulated = report_of(engines, launcher=[BUILD / "gpusim-run"])
    check_rates(simulated)
    assert "simulated" in simulated["context"]["warning"]
    choices = ["robertson/cuda-batched/trbdf2/4", "robertson/cuda-team1/trbdf2/4", "robertson/cuda-team4/trbdf2/4"]
    checked = report_of(choices, "--gpu-check", launcher=[BUILD / "gpusim-run"])
    check_rates(checked)
    (chosen,) = [line for line in checked["messages"].splitlines() if "auto takes this" in line]
    assert "cuda-team1" in chosen, checked["messages"]
else:
    print("The GPU engines are left out, since this build has no simulator.")
