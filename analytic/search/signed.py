"""The wide numbers of `analytic.exact.wide`, with a sign."""

from __future__ import annotations

import math
from functools import partial

from analytic.exact import wide as positive
from hysq.jit import helper

_inlined = partial(helper, forceinline=True)
_UNIT = 2.0**512


@_inlined
def _scaled(value: float, exponent: float) -> complex:
    size = positive.wide(abs(value))
    return complex(math.copysign(size.real, value), size.imag + exponent if value else -math.inf)


@_inlined
def wide(value: float) -> complex:
    return _scaled(value, 0.0)


@_inlined
def times(a: complex, b: complex) -> complex:
    return _scaled(a.real * b.real, a.imag + b.imag)


@_inlined
def over(a: complex, b: complex) -> complex:
    return _scaled(a.real / b.real, a.imag - b.imag)


@_inlined
def plus(a: complex, b: complex) -> complex:
    if a.imag == b.imag:
        return _scaled(a.real + b.real, a.imag)
    if a.imag < b.imag:
        a, b = b, a
    return _scaled(a.real + b.real / _UNIT, a.imag) if a.imag == b.imag + 1 else a


@_inlined
def smaller(a: complex, b: complex) -> bool:
    """|a| < |b|"""
    return a.imag < b.imag if a.imag != b.imag else abs(a.real) < abs(b.real)


@_inlined
def less(a: complex, b: complex) -> bool:
    if a.imag == b.imag:
        return a.real < b.real
    return a.real < 0 if a.imag > b.imag else b.real > 0
