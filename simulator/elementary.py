"""Elementary functions on lanes, as polynomials: no branch and no call, to float32 accuracy unless stated."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from simulator.compiling import inlined
from simulator.lanes import (
    Bits,
    Reals,
    bits_of,
    floor,
    from_bits,
    maximum,
    multiply_add,
    polynomial,
    signed_value,
    where,
)


def _approximate(function: Callable[..., np.ndarray], low: float, high: float, degree: int) -> tuple[float, ...]:
    near_best = Chebyshev.interpolate(function, degree, domain=(low, high))
    return tuple(np.array(near_best.convert(kind=Polynomial).coef, dtype=float).tolist())


_LN2 = math.log(2)
_LOG1P_OVER_X = _approximate(lambda x: np.log1p(x) / x, math.sqrt(0.5) - 1, math.sqrt(2) - 1, 6)
_POWER_OF_TWO = _approximate(np.exp2, 0, 1, 6)
_SINE_OVER_X = _approximate(lambda square: np.sin(np.sqrt(square) * np.pi / 2) / np.sqrt(square), 0, 1, 3)
_COSINE = _approximate(lambda square: np.cos(np.sqrt(square) * np.pi / 2), 0, 1, 3)
_REST_OF_LOG = _approximate(lambda x: 2 * _LN2 * (157 + x - np.log2(x)), 1, 2, 4)
_ONE_BITS = 0x3F800000
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.uint32))
_EXPONENT_BITS = 0xFF800000
# With the two constants of `rough_sqrt`, the least worst error of one Newton step (Kadlec, 2010).
_INVERSE_ROOT_BITS = 0x5F1FFFF9


@inlined
def log(x: Reals) -> Reals:
    """Return the natural logarithm of positive numbers."""
    exponent = (bits_of(x) - _ROOT_HALF_BITS) & _EXPONENT_BITS
    excess = from_bits(bits_of(x) - exponent) - 1
    return multiply_add(signed_value(exponent), _LN2 / 2**23, excess * polynomial(excess, _LOG1P_OVER_X))


@inlined
def log1p(x: Reals) -> Reals:
    """Return log(1 + x), keeping the digits of a small x above -1."""
    return where((x > -0.25) & (x < 0.25), x * polynomial(x, _LOG1P_OVER_X), log(1 + x))


@inlined
def exp(x: Reals) -> Reals:
    """Return e to the power of numbers below 88."""
    power = maximum(x * (1 / _LN2), -126)
    whole = floor(power)
    # Adding 2^23 leaves a small whole number in the lowest bits.
    scale = from_bits(bits_of(whole + (2.0**23 + 127)) << 23)
    return scale * polynomial(power - whole, _POWER_OF_TWO)


@inlined
def rough_sqrt(x: Reals) -> Reals:
    """Return the square root to within 0.07%, the same on every processor, without waiting on its divider."""
    inverse = from_bits(_INVERSE_ROOT_BITS - (bits_of(x) >> 1))
    root = x * inverse
    return root * multiply_add(root * inverse, -0.703952253, 1.68191391)


@inlined
def doubled_exponential(bits: Bits) -> Reals:
    """Return -2 log u to within 0.0003, where the lower 31 bits give a uniform u."""
    # Read as a whole number, a float is nearly its own logarithm. A polynomial in its mantissa adds the rest.
    pattern = bits_of(signed_value(bits & 0x7FFFFFFF | 1))
    mantissa = from_bits(pattern & 0x007FFFFF | _ONE_BITS)
    return multiply_add(signed_value(pattern), -2 * _LN2 / 2**23, polynomial(mantissa, _REST_OF_LOG))


@inlined
def point_on_circle(angle: Bits, side: Bits) -> tuple[Reals, Reals]:
    """Return the sine and cosine of a uniform angle. The top bit of `side` picks the half of the circle."""
    half_turn = signed_value(angle) * 2.0**-31
    square = half_turn * half_turn
    cosine = from_bits(bits_of(polynomial(square, _COSINE)) ^ (side & 0x80000000))
    return half_turn * polynomial(square, _SINE_OVER_X), cosine
