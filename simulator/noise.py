"""Random numbers on lanes, each a pure function of the seed, the run, the step and a stream number.

No generator carries state. Work can therefore be skipped, reordered or split between threads without moving
any other draw, which is what pairs two policies run for run. Counts are drawn by inversion, so that close
means give close counts.
"""

import zlib
from functools import lru_cache

import numpy as np

from simulator.compiling import inlined, routine
from simulator.elementary import doubled_exponential, exp, log, log1p, point_on_circle, rough_sqrt
from simulator.lanes import (
    Bits,
    Reals,
    any_lane,
    floor,
    maximum,
    minimum,
    multiply_add,
    polynomial,
    positive_part,
    reals,
    signed_value,
    sqrt,
    where,
)

Key = tuple[Bits, Bits]

_GOLDEN = 0x9E3779B9
# Counts are exact below this mean. Above it the skew-corrected normal is within 0.001 of the distribution.
_EXACT_BELOW = 24
_NEGLIGIBLE = 1e-8
_FEW = 12
# With these, a u + b u³ has variance 1 and kurtosis 3, for u uniform from -1 to 1.
_LINEAR, _CUBIC = 0.607846107, 1.768569222
# The two branches of the inverse error function, from Giles (2010).
_CENTRE = (
    *(1.50140941, 0.246640727, -0.00417768164, -0.00125372503, 0.00021858087),
    *(-4.39150654e-06, -3.5233877e-06, 3.43273939e-07, 2.81022636e-08),
)
_TAIL = (
    *(2.83297682, 1.00167406, 0.00943887047, -0.0076224613, 0.00573950773),
    *(-0.00367342844, 0.00134934322, 0.000100950558, -0.000200214257),
)


def stream_named(name: str) -> int:
    """Return the first of a run of streams. Named streams stay as they are when others are added."""
    return zlib.crc32(name.encode(errors="replace")) >> 2


@lru_cache(maxsize=16)
def seed_words(seed: int) -> np.ndarray:
    """Return the four words that kernels take as their seed."""
    return np.random.SeedSequence(seed).generate_state(4)


@inlined
def _mix(x: Bits) -> Bits:
    # The multipliers are those of Wellons's lowbias32 hash.
    x = (x ^ (x >> 16)) * 0x7FEB352D
    x = (x ^ (x >> 15)) * 0x846CA68B
    return x ^ (x >> 16)


@inlined
def run_key(seed: np.ndarray, run: Bits) -> Key:
    """Return 64 bits for each run number."""
    return _mix(_mix(run ^ seed[0]) + seed[1]), _mix(_mix(run + seed[2]) ^ seed[3])


@inlined
def step_key(key: Key, step: int) -> Key:
    first = _mix(_mix(key[0] + step * _GOLDEN) ^ key[1])
    return first, _mix(first + key[1])


@inlined
def _word(key: Key, stream: int) -> Bits:
    # The stream is hashed once for all lanes, which saves each of them a round.
    salt = stream * _GOLDEN & 0xFFFFFFFF
    salt = (salt ^ salt >> 16) * 0x7FEB352D & 0xFFFFFFFF
    bits = (key[0] ^ (salt ^ salt >> 15)) * 0x7FEB352D
    return (bits ^ (bits >> 15) ^ key[1]) * 0x846CA68B


@inlined
def _polar(key: Key, stream: int) -> tuple[Reals, Reals, Reals]:
    """Return the Box–Muller squared radius, sine and cosine."""
    bits = _word(key, stream)
    sine, cosine = point_on_circle((bits ^ key[0]) * _GOLDEN, bits)
    return doubled_exponential(bits), sine, cosine


@inlined
def normal_pair(key: Key, stream: int) -> tuple[Reals, Reals]:
    squared_radius, sine, cosine = _polar(key, stream)
    radius = sqrt(maximum(squared_radius, 0))
    return radius * sine, radius * cosine


@inlined
def _increment(bits: Bits) -> Reals:
    level = signed_value(bits)
    return level * multiply_add(level * level, _CUBIC * 2.0**-93, _LINEAR * 2.0**-31)


@inlined
def diffuse_pair(first: Reals, second: Reals, key: Key, stream: int) -> tuple[Reals, Reals]:
    """Return each mean plus its own noise, whose variance is that mean, or none if it is negative.

    The noise has a normal's first five moments, at a third of its cost. A scheme that is judged by the distribution of
    its runs needs only three (Kloeden and Platen, 1992, section 14.1).
    """
    bits = _word(key, stream)
    # One root goes to the processor's divider, and the other is worked out meanwhile.
    return (
        multiply_add(sqrt(positive_part(first)), _increment(bits << 16), first),
        multiply_add(rough_sqrt(positive_part(second)), _increment(bits), second),
    )


@routine
def diffuse_pair_normally(first: Reals, second: Reals, key: Key, stream: int) -> tuple[Reals, Reals]:
    squared_radius, sine, cosine = _polar(key, stream)
    return (
        multiply_add(sqrt(maximum(first * squared_radius, 0)), sine, first),
        multiply_add(rough_sqrt(maximum(second * squared_radius, 0)), cosine, second),
    )


@inlined
def uniform(key: Key, stream: int) -> Reals:
    """Return numbers strictly between 0 and 1."""
    bits = _mix(_mix(key[0] + stream * _GOLDEN) ^ key[1])
    return multiply_add(signed_value(bits >> 9), 2.0**-23, 2.0**-24)


@inlined
def _skewed_normal_quantile(level: Reals, mean: Reals, chance: Reals) -> Reals:
    depth = 0 - log(4 * level * (1 - level))
    slope = where(depth < 5, polynomial(depth - 2.5, _CENTRE), polynomial(sqrt(maximum(depth, 0)) - 3, _TAIL))
    z = slope * (2 * level - 1) * 2**0.5
    spread = sqrt(mean * (1 - chance))
    skew = (1 - 2 * chance) * (z * z - 1) * (1 / 6)
    return maximum(floor(mean + spread * z + skew + 0.5), 0)


@inlined
def _searched_quantile(level: Reals, mean: Reals, chance: Reals) -> Reals:
    mass = exp(mean * where(chance > 0, log1p(0 - chance) / chance, -1))
    remaining, count, tried, per_failure = where(mean < _EXACT_BELOW, level - mass, 0), reals(0), 0, 1 / (1 - chance)
    while any_lane(remaining > 0):
        mass = mass * (mean - tried * chance) * per_failure / (tried + 1)
        count += where(remaining > 0, 1, 0)
        tried += 1
        remaining = where((mass > _NEGLIGIBLE) | (tried < mean), remaining - positive_part(mass), 0)
    return count


@routine
def _count_quantile(level: Reals, mean: Reals, chance: Reals) -> Reals:
    """Return a quantile of the binomial with a chance of at most a half, or of the Poisson at chance 0."""
    count = _searched_quantile(level, mean, chance) if any_lane(mean < _EXACT_BELOW) else reals(0)
    if any_lane(mean >= _EXACT_BELOW):
        count = where(mean < _EXACT_BELOW, count, _skewed_normal_quantile(level, mean, chance))
    return count


@inlined
def binomial(level: Reals, trials: Reals, chance: Reals) -> Reals:
    """Return the binomial counts at the given uniform levels."""
    mirrored = chance > 0.5
    rarer = where(mirrored, 1 - chance, chance)
    count = minimum(_count_quantile(where(mirrored, 1 - level, level), trials * rarer, rarer), trials)
    return where(mirrored, trials - count, count)


@routine
def thin(people: Reals, chance: Reals, key: Key, stream: int) -> Reals:
    """Return binomial counts, quickly when the people are few. Each of the first few has a draw of their own."""
    few = minimum(people, _FEW)
    chosen, person = reals(0), 0
    threshold = multiply_add(chance, 2.0**16, -0.5)
    while any_lane(few > person):
        bits = _mix((key[0] + (stream + ((person + 2) << 24)) * _GOLDEN) ^ key[1])
        chosen += where((few > person) & (signed_value(bits >> 16) < threshold), 1, 0)
        chosen += where((few > person + 1) & (signed_value(bits & 0xFFFF) < threshold), 1, 0)
        person += 2
    if any_lane(people > _FEW):
        chosen += binomial(uniform(key, stream), people - few, chance)
    return chosen


@inlined
def poisson(level: Reals, mean: Reals) -> Reals:
    """Return the Poisson counts at the given uniform levels."""
    return _count_quantile(level, mean, reals(0))


@routine
def gamma_factor(variation: Reals, key: Key, stream: int) -> Reals:
    """Return gamma draws of mean 1 with this coefficient of variation. Uses the 256 streams from `stream`.

    The method is Marsaglia and Tsang's (2000), at the shape plus one so that it holds for every shape.
    """
    # Below this the acceptance test loses its digits, and the factor is as good as normal.
    slight = variation < 0.02
    shape = 1 / maximum(variation * variation, 0.0004)
    centre = shape + 2 / 3
    step = 1 / sqrt(9 * centre)
    draw = reals(0)
    for attempt in range(1, 128):
        z, _ = normal_pair(key, stream + 2 * attempt)
        root = 1 + step * z
        cube = root * root * root
        bound = 0.5 * z * z + centre * (1 - cube + 3 * log1p(maximum(step * z, -0.999)))
        accepted = (draw <= 0) & (root > 0) & (log(uniform(key, stream + 2 * attempt + 1)) < bound)
        draw = where(accepted, centre * cube, draw)
        if not any_lane(draw <= 0):
            break
    gamma = draw * exp(log(uniform(key, stream)) / shape) / shape
    return where(slight, 1 + variation * normal_pair(key, stream + 2)[0], gamma)
