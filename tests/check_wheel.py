"""Usage: check_wheel.py [GLIBC]. Solves a model of each format with an installed wheel, for tests/check-packages."""

import ctypes
import math
import os
import shutil
import sys
from pathlib import Path

# Another C++ runtime is loaded first, with its symbols visible to all, as PyTorch does it.
ctypes.CDLL("libstdc++.so.6", mode=ctypes.RTLD_GLOBAL)

import numpy as np  # noqa: E402
import pytest  # noqa: E402
import stiffsweep  # noqa: E402

EXAMPLES = Path(__file__).parent.parent / "examples"
assert not any(map(shutil.which, ("g++", "c++", "clang++")))
assert sys.argv[1:] in ([], [os.confstr("CS_GNU_LIBC_VERSION").removeprefix("glibc ")])

# This model takes each kind of elementary function: our own, one of libmvec, and one that goes lane by lane.
model = stiffsweep.Model.from_text("par k=1\ninit y=1\ny' = -k*y\naux z = exp(y) + ln(y) + atan(y)")
k = np.linspace(0.5, 2, 100)
result = stiffsweep.solve(model, {"k": k}, t_end=1, rtol=1e-9, method="rodas5")
assert "builtin code" in result.encoding["report"]["device"]
y = np.exp(-k)
np.testing.assert_allclose(result.z.values.ravel(), np.exp(y) + np.log(y) + np.arctan(y), rtol=1e-6)

ignition = {"fuel": "H2", "oxidizer": "O2:1,N2:3.76", "ignition": 400, "t_end": 1}
for file, name, options in [("oral_dose.xml", "drug", {"t_end": 24}), ("hydrogen.yaml", "delay", ignition)]:
    sweep = {"T": [1100.0]} if name == "delay" else {"weight": [70.0]}
    found, exact = (
        stiffsweep.solve(EXAMPLES / file, sweep, rtol=1e-8, method="rodas5p", backend=backend, **options)[name].item()
        for backend in ("cpu", "reference")
    )
    assert found > 0 and math.isclose(found, exact, rel_tol=1e-5), (file, found, exact)

# An exception must find its way from a module, through the library, to Python.
Path("broken.xml").write_text('<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core"><model')
with pytest.raises(stiffsweep.InputError, match="broken.xml"):
    stiffsweep.Model.from_file("broken.xml")

problem = stiffsweep.petab.Problem(EXAMPLES / "petab/problem.yaml")
assert np.isfinite(problem.log_likelihood(problem.nominal, gradient=True)[1]).all()
print(f"Python {sys.version.split()[0]} on {os.confstr('CS_GNU_LIBC_VERSION')}: all well")
