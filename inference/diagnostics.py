"""How well chains know a posterior, by ArviZ's statistics (Vehtari et al., 2021) and by the spread between them."""

import numpy as np

from inference.starts import CHAINS

COLUMNS = ("r_hat", "ess", "mcse")
# Draws are dealt so that the first of this many parts is an even sample of every chain.
PARTS = 5


def dealt(chains: np.ndarray) -> np.ndarray:
    """Return an array of (chain, draw, …) as a table of draws."""
    return chains.reshape(CHAINS, -1, PARTS, *chains.shape[2:]).swapaxes(0, 2).reshape(-1, *chains.shape[2:])


def by_chain(draws: np.ndarray, parts: int = PARTS) -> np.ndarray:
    """Undo `dealt`, for a table of so many of its parts."""
    each = len(draws) // CHAINS
    return (
        draws.reshape(parts, each // parts, CHAINS, *draws.shape[1:])
        .swapaxes(0, 2)
        .reshape(CHAINS, each, *draws.shape[1:])
    )


def drift(snapshots: np.ndarray) -> float:
    """Return the most that a mean moves from the first quarter of (time, particle, column) to the last, in spreads."""
    first, *_, last = (part.mean(axis=(0, 1)) for part in np.array_split(snapshots, 4))
    return float((np.abs(last - first) / (snapshots.std(axis=(0, 1)) + 1e-300)).max())


def may_agree(chains: np.ndarray, most_r_hat: float) -> bool:
    """Return False if the quantity whose chains look farthest apart has too high an R-hat. That spares the rest."""
    from arviz_stats.base import array_stats

    halves = chains.reshape(2 * CHAINS, -1, chains.shape[2])
    worst = (halves.mean(axis=1).std(axis=0) / (chains.std(axis=(0, 1)) + 1e-300)).argmax()
    with np.errstate(all="ignore"):
        return not array_stats.rhat(chains[..., worst]) > most_r_hat


def diagnose(chains: np.ndarray) -> np.ndarray:
    """Return the `COLUMNS` for each quantity of (chain, draw, quantity).

    Resampled particles flatter the usual effective sample size, so it is at most what the chains' means bear out.
    """
    from arviz_stats.base import array_stats  # slow to import
    from scipy.stats import rankdata

    size, varies = chains[..., 0].size, np.ptp(chains, axis=(0, 1)) > 0
    table, own = np.tile([1.0, size, 0.0], (len(varies), 1)), chains[..., varies].transpose(2, 0, 1)
    ranks = rankdata(own.reshape(len(own), size), axis=1).reshape(own.shape)
    with np.errstate(all="ignore"):
        between = CHAINS * ranks.var(axis=(1, 2)) / ranks.mean(axis=2).var(axis=1, ddof=1)
        ess = np.fmin(array_stats.ess(own), between)
        error = np.maximum(own.mean(axis=2).std(axis=1, ddof=1) / np.sqrt(CHAINS), own.std(axis=(1, 2)) / np.sqrt(ess))
        table[varies] = np.column_stack([np.nan_to_num(array_stats.rhat(own), nan=1), ess, error])
    return table
