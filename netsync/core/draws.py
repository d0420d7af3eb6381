"""Addressed randomness: every draw is a function of (seed, purpose, subject, counter).

Nothing is consumed, so no draw disturbs another. Keys have 63 bits, which lets the same
arithmetic run on Python integers, on NumPy arrays and under Numba.
"""

import hashlib
import math
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from netsync.core.types import Floats, Indices

Key = TypeVar("Key", int, Indices)

_BITS = (1 << 63) - 1
_STRIDE = 0x1E3779B97F4A7C15
_FIRST_MIX = 0x3F58476D1CE4E5B9
_SECOND_MIX = 0x14D049BB133111EB


def purpose_key(seed: int, purpose: str) -> int:
    """The root of all draws made for one purpose."""
    digest = hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") & _BITS


def subkey(key: int | Key, index: Key) -> Key:
    """The key of one node, link or counter under `key`: SplitMix64's mixer, cut to 63 bits."""
    bits = (key ^ (index * _STRIDE)) & _BITS
    bits = ((bits ^ (bits >> 30)) * _FIRST_MIX) & _BITS
    bits = ((bits ^ (bits >> 27)) * _SECOND_MIX) & _BITS
    return bits ^ (bits >> 31)


def uniform(key: int, index: int) -> float:
    """Draw number `index` of the stream `key`, from the open interval (0, 1). It has no state."""
    return ((subkey(key, index) >> 11) + 0.5) * 2.0**-52


def normal(key: int, index: int) -> float:
    """One standard normal draw, by Box and Muller's method."""
    pair = subkey(key, index)
    return math.sqrt(-2 * math.log(uniform(pair, 0))) * math.cos(2 * math.pi * uniform(pair, 1))


def uniforms(key: int | Indices, index: Indices) -> Floats:
    """`uniform` for whole arrays."""
    return ((subkey(key, index) >> 11) + 0.5) * 2.0**-52


def normals(key: int | Indices, index: Indices) -> Floats:
    """Standard normal draws for whole arrays."""
    return np.asarray(ndtri(uniforms(key, index)))


def angles(key: int | Indices, index: Indices) -> Floats:
    """Draws from the whole circle."""
    return np.pi * (2 * uniforms(key, index) - 1)
