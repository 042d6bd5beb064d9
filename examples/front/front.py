"""A reaction-diffusion front by Strang splitting. It prints its speed, and the order of the splitting."""

from pathlib import Path

import numpy as np
import stiffsweep
from numpy.typing import NDArray
from scipy.fft import dct, idct

CELLS, WIDTH, DIFFUSIVITY, RATE, THRESHOLD, DURATION = 800, 0.01, 0.1, 20.0, 0.25, 2.0
MODEL = Path(__file__).with_name("nagumo.ode")
stepper = stiffsweep.Stepper(MODEL, inputs=["k"], method="rodas4", rtol=1e-9, set={"a": THRESHOLD})


def diffuse(u: NDArray[np.float64], dt: float) -> None:
    """Diffuses u for the time dt between insulating walls, where each cosine decays at its own rate."""
    rates = DIFFUSIVITY * (2 / WIDTH * np.sin(np.pi / 2 * np.arange(CELLS) / CELLS)) ** 2
    u[:] = idct(dct(u) * np.exp(-rates * dt))


def speed_with(steps: int) -> float:
    """Returns the speed of the front, which is the rate at which the area under u grows."""
    places = (np.arange(CELLS) + 0.5) * WIDTH
    y = 1 / (1 + np.exp((places[:, None] - 3) * np.sqrt(RATE / (2 * DIFFUSIVITY))))
    k, h = np.full((CELLS, 1), RATE), np.zeros(CELLS)
    area, dt = y.sum() * WIDTH, DURATION / steps
    for step in range(steps):
        diffuse(y[:, 0], dt / 2)
        status = stepper.advance(y, step * dt, dt, k, h=h)
        if status.any():
            raise SystemExit(f"a cell ended as {stiffsweep.Status(status.max()).name}")
        diffuse(y[:, 0], dt / 2)
    return float(y.sum() * WIDTH - area) / DURATION


coarse, middle, fine = speed_with(50), speed_with(100), speed_with(200)
print(f"speed {fine:.5f}")
print(f"closed form {np.sqrt(2 * DIFFUSIVITY * RATE) * (0.5 - THRESHOLD):.5f}")
print(f"order {np.log2((coarse - middle) / (middle - fine)):.2f}")
