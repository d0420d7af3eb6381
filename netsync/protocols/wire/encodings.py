"""The ways to put a number into a few bits.

An encoding is a pair of plain functions, from a value to its code and back, which both engines
call. Codes of real numbers are whole floats, because Numba's integers would overflow at 64 bits.
"""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeAlias

# A number, or a plain function that works it out from the protocol's settings.
Bits: TypeAlias = int | Callable[[Any], int]
Scale: TypeAlias = float | Callable[[Any], float]

_ALL_WHOLE = 2.0**52  # no larger float has a fraction
_FLOAT_FORMATS = {16: ">e", 32: ">f", 64: ">d"}


def nearest(value: float) -> float:
    """The nearest whole number, as a float."""
    return float(round(value)) if abs(value) < _ALL_WHOLE else value


def as_it_is(code: float, bits: int, option: float = 0.0) -> float:
    return code


def _clipped_integer(value: int, bits: int, signed: bool) -> int:
    lowest = -(1 << (bits - 1)) if signed else 0
    highest = lowest + (1 << bits) - 1
    return lowest if value < lowest else highest if value > highest else value


def _low_bits(value: int, bits: int) -> int:
    return value & ((1 << bits) - 1)


def _clipped_steps(value: float, bits: int, step: float) -> float:
    limit, steps = 2.0 * (1 << (bits - 2)), value / step
    if 1 - limit < steps < limit - 1 < _ALL_WHOLE:  # the usual case, which Python does quicker so
        return float(round(steps))
    return max(-limit, min(limit - max(1.0, limit / _ALL_WHOLE), nearest(steps)))


def _wrapped_steps(value: float, bits: int, step: float) -> float:
    modulus, steps = 4.0 * (1 << (bits - 2)), nearest(value / step)
    steps -= modulus * nearest(steps / modulus)
    return -steps if 2 * steps == modulus else steps


def from_steps(code: float, bits: int, step: float) -> float:
    return code * step


def _angle_steps(angle: float, bits: int) -> float:
    return _wrapped_steps(angle, bits, math.ldexp(math.tau, -bits))


def _from_angle_steps(code: float, bits: int) -> float:
    return code * math.ldexp(math.tau, -bits)


def _narrowed_float(value: float, bits: int) -> float:
    if bits == 64 or not math.isfinite(value):
        return value
    digits, top = (24, 128) if bits == 32 else (11, 16)
    last_place = max(math.frexp(value)[1], 3 - top) - digits  # subnormals lose digits
    value = math.ldexp(nearest(math.ldexp(value, -last_place)), last_place)
    return value if abs(value) < math.ldexp(1.0, top) else math.copysign(math.inf, value)


def _level(value: float, bits: int, smallest: float, largest: float) -> float:
    if abs(value) < smallest / 2:
        return 0.0
    top = math.ldexp(1.0, bits - 1) - 1
    above = (top - 1) * math.log(abs(value) / smallest) / math.log(largest / smallest)
    return math.copysign(max(1.0, min(top, 1 + nearest(above))), value)


def _from_level(code: float, bits: int, smallest: float, largest: float) -> float:
    if code == 0:
        return 0.0
    share = (abs(code) - 1) / (math.ldexp(1.0, bits - 1) - 2)
    return math.copysign(smallest * math.exp(share * math.log(largest / smallest)), code)


@dataclass(frozen=True)
class Encoding:
    """How a field travels. The receiver reads `from_code(to_code(value))`."""

    bits: Bits

    # Both take the value or its code, and then the encoding's parameters in order.
    to_code: ClassVar[Callable[..., float]]
    from_code: ClassVar[Callable[..., float]]
    holds: ClassVar[tuple[type, ...]] = (float, complex)  # a complex number goes as two reals
    widths: ClassVar[range | tuple[int, ...]] = range(2, 65)

    def __post_init__(self) -> None:
        if not callable(self.bits) and self.bits not in self.widths:
            listed = isinstance(self.widths, tuple)
            allowed = "16, 32 or 64" if listed else f"{self.widths[0]} to {self.widths[-1]}"
            raise ValueError(f"{type(self).__name__} takes {allowed} bits, not {self.bits!r}.")
        for name in ("step", "smallest", "largest"):
            scale = getattr(self, name, 1.0)
            if not callable(scale) and not 0 < scale < math.inf:
                raise ValueError(f"{type(self).__name__} needs a positive {name}, not {scale!r}.")

    @property
    def parameters(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    def to_bits(self, code: float, bits: int) -> int:
        """The code as it is on the air: in two's complement."""
        return int(code) % (1 << bits)

    def from_bits(self, pattern: int, bits: int) -> float:
        return float(_signed(pattern, bits))


def _signed(pattern: int, bits: int) -> int:
    return pattern - (pattern >> (bits - 1) << bits)


@dataclass(frozen=True)
class Integer(Encoding):
    """A whole number or a flag. One that does not fit becomes the nearest that does."""

    signed: bool = False

    to_code, from_code = staticmethod(_clipped_integer), staticmethod(as_it_is)
    holds, widths = (int, bool), range(1, 63)

    def from_bits(self, pattern: int, bits: int) -> int:
        return _signed(pattern, bits) if self.signed else pattern


@dataclass(frozen=True)
class WrappedInteger(Encoding):
    """The low bits of a counter. Compare two with `counts_ahead`."""

    to_code, from_code = staticmethod(_low_bits), staticmethod(as_it_is)
    holds, widths = (int,), range(1, 63)

    def from_bits(self, pattern: int, bits: int) -> int:
        return pattern


@dataclass(frozen=True)
class FixedPoint(Encoding):
    """A signed multiple of `step`. A value out of range becomes the end of the range."""

    step: Scale

    to_code, from_code = staticmethod(_clipped_steps), staticmethod(from_steps)


@dataclass(frozen=True)
class WrappedFixedPoint(Encoding):
    """A signed multiple of `step`, modulo `step × 2^bits`. Restore it with `unwrap`."""

    step: Scale

    to_code, from_code = staticmethod(_wrapped_steps), staticmethod(from_steps)


@dataclass(frozen=True)
class Angle(Encoding):
    """Radians in [−π, π). A complex field travels as its angle, and arrives with length 1."""

    to_code, from_code = staticmethod(_angle_steps), staticmethod(_from_angle_steps)


@dataclass(frozen=True)
class Float(Encoding):
    """An IEEE 754 binary float of 16, 32 or 64 bits."""

    to_code, from_code = staticmethod(_narrowed_float), staticmethod(as_it_is)
    widths = tuple(_FLOAT_FORMATS)

    def to_bits(self, code: float, bits: int) -> int:
        return int.from_bytes(struct.pack(_FLOAT_FORMATS[bits], code))

    def from_bits(self, pattern: int, bits: int) -> float:
        return float(struct.unpack(_FLOAT_FORMATS[bits], pattern.to_bytes(bits // 8))[0])


@dataclass(frozen=True)
class Logarithmic(Encoding):
    """Zero, or a sign and one of `2^(bits − 1) − 1` sizes in equal ratios between the two given."""

    smallest: Scale
    largest: Scale

    to_code, from_code = staticmethod(_level), staticmethod(_from_level)
    widths = range(3, 33)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (callable(self.smallest) or callable(self.largest) or self.smallest < self.largest):
            raise ValueError("Logarithmic needs its smallest size below its largest.")
