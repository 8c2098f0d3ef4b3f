"""Random numbers one at a time, for kernels that follow individuals.

A source is a one-word array. `reseed` points it at a named stream, so that two policies give the same
person the same draws.
"""

import math

import numpy as np

from simulator.compiling import inlined

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def mix(word: np.uint64) -> np.uint64:
    """Return the output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def derive(key: np.uint64, first: int, second: int) -> np.uint64:
    """Return the key of the stream that two numbers below 2^32 name."""
    return mix(key + ((np.uint64(first) << np.uint64(32)) + np.uint64(second)) * _GOLDEN)


@inlined
def reseed(source: np.ndarray, key: np.uint64, first: int, second: int) -> None:
    source[0] = derive(key, first, second)


@inlined
def uniform(source: np.ndarray) -> float:
    """Return a number strictly between 0 and 1."""
    source[0] += _GOLDEN
    return (np.int64(mix(source[0]) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def exponential(source: np.ndarray) -> float:
    return -math.log(uniform(source))


@inlined
def binomial(source: np.ndarray, trials: int, chance: float) -> int:
    """Return a count by inversion, in batches small enough that the chance of none stays above zero."""
    count, odds = 0, chance / (1 - chance)
    while trials and chance > 0:
        batch = trials if trials * odds < 99 else min(trials, int(100 / max(odds, 1e-9)) + 1)
        level, found = uniform(source), 0
        mass = 1.0 if level < 1 - batch * chance else math.exp(batch * math.log1p(-chance))
        level -= mass
        while level > 0 and found < batch:
            mass *= odds * (batch - found) / (found + 1)
            level -= mass
            found += 1
        count, trials = count + found, trials - batch
    return count
