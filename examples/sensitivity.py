"""Which of Robertson's three rates matters most for what is left of y1? A Sobol study with SALib."""

from pathlib import Path

import numpy as np
import pandas as pd
import stiffsweep
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design

nominal = {"k1": 0.04, "k2": 3e7, "k3": 1e4}
problem = {"num_vars": 3, "names": list(nominal), "bounds": [np.log([k / 2, k * 2]) for k in nominal.values()]}
rates = pd.DataFrame(np.exp(design.sample(problem, 4096, seed=1)), columns=list(nominal))

result = stiffsweep.solve(Path(__file__).with_name("robertson.ode"), rates, t_end=1e8, method="rodas4", atol=1e-12)
indices = analysis.analyze(problem, np.log(result.y1.values[:, -1]), seed=1)

print("rate  first order  total")
for name, first, total in zip(nominal, indices["S1"], indices["ST"], strict=True):
    print(f"{name:<6}{first:>11.3f}{total:>7.3f}")
