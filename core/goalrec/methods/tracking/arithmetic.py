"""Logarithms and powers that give the same bits on every machine, which the C library's do not."""

import math

from goalrec.methods.tracking.compiler import kernel

_LOG_2 = 0.6931471805599453
_ROOT_HALF = 0.7071067811865476


@kernel
def log(number: float) -> float:
    """The natural logarithm of a positive number, to about eleven digits."""
    fraction, exponent = math.frexp(number * _ROOT_HALF)
    z = (fraction - _ROOT_HALF) / (fraction + _ROOT_HALF)
    q = z * z
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q / 13)))))
    return 2 * z * series + exponent * _LOG_2


@kernel
def exp(power: float) -> float:
    """e to this power, to about seven digits. Powers beyond ±50 count as ±50."""
    power = clipped(power, 50)
    twos = math.floor(power / _LOG_2 + 0.5)
    x = power - twos * _LOG_2
    return math.ldexp(1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))), twos)


@kernel
def logistic(log_odds: float) -> float:
    """The probability with these log odds."""
    return 1 / (1 + exp(-log_odds))


@kernel
def clipped(number: float, bound: float) -> float:
    return max(-bound, min(bound, number))
