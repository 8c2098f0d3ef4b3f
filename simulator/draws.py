"""Random numbers one at a time, for kernels that follow individuals.

A source is a one-word array. `reseed` points it at a named stream, so that two policies give the same
person the same luck.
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
def _two_uniforms(source: np.ndarray) -> tuple[float, float]:
    source[0] += _GOLDEN
    word = mix(source[0])
    upper, lower = np.int64(word >> np.uint64(32)), np.int64(word & np.uint64(0xFFFFFFFF))
    return (upper + 0.5) * 2.0**-32, (lower + 0.5) * 2.0**-32


@inlined
def erlang(source: np.ndarray, stages: int) -> float:
    """Return the sum of this many exponentials of mean 1, for up to a few hundred."""
    product = uniform(source) if stages % 2 else 1.0
    for _ in range(stages // 2):
        first, second = _two_uniforms(source)
        product *= first * second
    return -math.log(product)


@inlined
def successes(source: np.ndarray, trials: int, chance: float) -> int:
    count = int(uniform(source) < chance) if trials % 2 else 0
    for _ in range(trials // 2):
        first, second = _two_uniforms(source)
        count += int(first < chance) + int(second < chance)
    return count


@inlined
def category(source: np.ndarray, shares: np.ndarray) -> int:
    """Return an index, with chances in proportion to `shares`."""
    total = 0.0
    for share in shares:
        total += share
    level = uniform(source) * total
    for index in range(len(shares) - 1):
        level -= shares[index]
        if level < 0:
            return index
    return len(shares) - 1
