"""Elementary functions on lanes, as polynomials: no branch and no call, to about float32 accuracy."""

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


def _approximate(
    function: Callable[..., np.ndarray], low: float, high: float, degree: int
) -> tuple[float, ...]:
    near_best = Chebyshev.interpolate(function, degree, domain=(low, high))
    return tuple(near_best.convert(kind=Polynomial).coef.tolist())


_LN2 = math.log(2)
_LOG1P_OVER_X = _approximate(lambda x: np.log1p(x) / x, math.sqrt(0.5) - 1, math.sqrt(2) - 1, 6)
_POWER_OF_TWO = _approximate(np.exp2, 0, 1, 6)
_SINE_OVER_X = _approximate(lambda square: np.sin(np.sqrt(square) * np.pi / 2) / np.sqrt(square), 0, 1, 3)
_COSINE = _approximate(lambda square: np.cos(np.sqrt(square) * np.pi / 2), 0, 1, 3)
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.uint32))
_EXPONENT_BITS = 0xFF800000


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
def point_on_circle(bits: Bits) -> tuple[Reals, Reals]:
    """Return the sine and cosine of an angle that is uniform when the bits are."""
    half_turn = signed_value(bits << 1) * 2.0**-31
    square = half_turn * half_turn
    cosine = from_bits(bits_of(polynomial(square, _COSINE)) ^ (bits & 0x80000000))
    return half_turn * polynomial(square, _SINE_OVER_X), cosine
