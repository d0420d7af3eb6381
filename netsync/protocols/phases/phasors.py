"""Complex arithmetic that rounds alike in Python and under Numba."""

import math


def squared_size(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


def normalized(z: complex, otherwise: complex) -> complex:
    """`z` moved onto the unit circle, or `otherwise` if it is zero."""
    size = math.sqrt(squared_size(z))
    return complex(z.real / size, z.imag / size) if size > 0 else otherwise


def phasor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


def phase(z: complex) -> float:
    return math.atan2(z.imag, z.real)
