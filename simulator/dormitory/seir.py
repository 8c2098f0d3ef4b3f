"""The well-mixed epidemic against which the paper set its transmissibility."""

import numpy as np
from scipy.integrate import solve_ivp


def solve_seir(
    start: np.ndarray, r0: float, latent_days: float, infectious_days: float, days: np.ndarray
) -> np.ndarray:
    """Return the susceptible, exposed, infectious and removed, a row for each of `days`."""
    beta = r0 / infectious_days / start.sum()

    def change(_: float, state: np.ndarray) -> list[float]:
        infections, onsets, removals = (
            beta * state[0] * state[2],
            state[1] / latent_days,
            state[2] / infectious_days,
        )
        return [-infections, infections - onsets, onsets - removals, removals]

    solution = solve_ivp(change, (0, days[-1]), start, "LSODA", t_eval=days, rtol=1e-8, atol=1e-8)
    return np.asarray(solution.y.T)
