"""The chapters' problems, as the benchmarks and the tests pose them."""

from typing import Any

import numpy as np

from epilib._checks import Array

SQEIAR_START = np.array([8000.0, 0, 1000, 500, 500, 0])

LOMBARDY_A = np.array([[0, 1, 0], [0, 0, 1], [0, -0.04, -0.4]])
LOMBARDY_B1 = np.array([[0.0], [0], [1]])
LOMBARDY_B2 = 0.2 * LOMBARDY_B1


def sqeiar_rates(x: Any, u: Any) -> list[Any]:
    """Return the SQEIAR model's rates, for numbers, arrays or symbols."""
    S, _, E, I, A, _ = x
    quarantine, treatment = u
    infection = 1.33e-4 * (0.5 * I + A) * S
    return [
        -infection - quarantine * S,
        quarantine * S,
        infection - 0.54 * E,
        0.1 * 0.54 * E + 0.98 * 0.3 * A - 0.3 * I - treatment * I,
        0.9 * 0.54 * E - 0.3 * A,
        0.02 * 0.3 * A + 0.965 * 0.3 * I + treatment * I,
    ]


def sqeiar(t: float, x: Array, u: Any = (0.5, 0.5)) -> Array:
    """Return the rates as an array."""
    return np.array(sqeiar_rates(x, u))


def tracking_error(x: Any, u: Any) -> Any:
    """Return the term that the SQEIAR paper's NMPC cost averages."""
    S, Q, E, I, A, R = x
    effort = 0.01 * (u[0] ** 2 + u[1] ** 2)
    return 20 * S**2 + (Q - 8000) ** 2 + E**2 + I**2 + A**2 + (R - 2663) ** 2 + effort
