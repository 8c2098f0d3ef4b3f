"""Which columns a move changes, and by how much. It is learnt from the whole population, never from one particle."""

import numpy as np

_ACCEPTED = 0.2
_MOST_FAVOURED, _LEAST_FAVOURED = 20, 0.2


class Blocks:
    """A block is a run of columns, with a jump that is the sum of their squared steps.

    Each first column has its own jump, tuned to its acceptance, and the columns that move least are chosen most.
    """

    def __init__(self, size: int, jump: float) -> None:
        self.jumps, self.favour, self.speeds = np.full(size, jump), np.ones(size), np.full(size, 0.02)
        self._firsts, self._distances = np.empty(0, int), (np.arange(size) - np.arange(size)[:, None]) % size

    def propose(self, rng: np.random.Generator, count: int, spread: bool) -> np.ndarray:
        """Return steps from 0 to 1, of (particle, column). Unless a jump may be `spread`, each is 0 or 1."""
        size = len(self.jumps)
        self._firsts = rng.choice(size, count, p=self.favour / self.favour.sum())
        jumps = np.minimum(self.jumps[self._firsts] * np.exp(rng.uniform(-1, 1, count)), size)[:, None]
        lengths = np.minimum(np.ceil(jumps * (size / jumps) ** (spread * rng.random((count, 1)) ** 3)), size)
        inside = self._distances[self._firsts] < lengths
        return inside * (np.sqrt(jumps / lengths) if spread else 1.0)

    def learn(self, change: np.ndarray, taken: np.ndarray) -> None:
        size, surplus = len(self.jumps), taken - _ACCEPTED
        own = np.bincount(self._firsts, surplus, size) / (np.bincount(self._firsts, minlength=size) + 10)
        self.jumps = np.clip(self.jumps * np.exp(surplus.mean() + own), 1e-4, 3 * size)
        self.speeds += 0.1 * (taken @ change**2 / len(taken) + 1e-6 - self.speeds)
        self.favour *= (np.median(self.speeds) / self.speeds) ** 0.15
        self.favour = np.clip(self.favour / self.favour.mean(), _LEAST_FAVOURED, _MOST_FAVOURED)
