"""The peers of bench/peers, which solve one system at a time in compiled code."""

import ctypes
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import peer_problems

from race.contest import Contestant, Problem, Rows

LIBRARY = ctypes.CDLL(str(Path(peer_problems.__file__).parent / "libpeers.so"))


def fortran_routine(module: str, name: str) -> ctypes.c_void_p:
    """Assimulo's extension modules export the Fortran codes that they wrap."""
    folder = Path(find_spec("assimulo").origin).parent / "lib"
    return ctypes.cast(ctypes.CDLL(str(next(folder.glob(f"{module}.*so"))))[name], ctypes.c_void_p)


ROUTINES = {
    "odeint": None,
    "cvode": None,
    "gsl": None,
    "rodas": fortran_routine("rodas", "rodas_"),
    "radau5": fortran_routine("radau5", "radau5_"),
    "lsoda": fortran_routine("odepack", "dlsoda_"),
}


def contestant(problem: Problem, peer: str) -> Contestant:
    def run(rows: Rows, rtol: float) -> tuple[Rows, float]:
        states = np.full((len(rows), len(problem.initial)), np.nan)
        names = peer.encode(), problem.name.encode()
        tolerances = ctypes.c_double(rtol), ctypes.c_double(rtol * problem.scale)
        start = time.perf_counter()
        LIBRARY.solve_by_peer(*names, ROUTINES[peer], *tolerances, len(rows), rows.ctypes, states.ctypes)
        return states, time.perf_counter() - start

    return Contestant(peer.upper(), "peer", run, least_timed=32)


def contestants(problem: Problem) -> list[Contestant]:
    return [contestant(problem, peer) for peer in ROUTINES]
