"""Log-distance path loss with log-normal shadowing.

Powers are multiples of the noise floor, so a received power is also its signal-to-noise ratio.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from netsync.core.draws import Key, subkey
from netsync.core.types import Floats

SPEED_OF_LIGHT = 299_792_458.0
REFERENCE_DISTANCE = 1.0  # metres; nodes that are nearer count as this far apart

_SHADOWING_LEVELS = 4096


@dataclass(slots=True)
class PathLoss:
    reference_snr: float = 1.0  # at the reference distance, before shadowing
    exponent: float = 3.0
    key: int = 0  # addresses each pair's shadowing


def ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def shadowing_gains(shadowing_db: float) -> Floats:
    """Equally likely gains. Looking one up serves single pairs and whole arrays alike."""
    quantiles = ndtri((np.arange(_SHADOWING_LEVELS) + 0.5) / _SHADOWING_LEVELS)
    return np.asarray(10 ** (shadowing_db * quantiles / 10))


def received_snr(path_loss: PathLoss, gains: Any, a: Key, b: Key, distance: Any) -> Any:
    """Between nodes `a` and `b`, at least the reference distance apart: numbers, or arrays.

    A pair keeps its shadowing for the whole run, and has the same in both directions.
    """
    level = subkey(subkey(path_loss.key, a + b), a * b) % _SHADOWING_LEVELS
    return path_loss.reference_snr * distance**-path_loss.exponent * gains[level]


def distance_at(path_loss: PathLoss, snr: float) -> float:
    """Where the signal has fallen to this SNR, before shadowing."""
    return float(np.exp(min(50.0, np.log(path_loss.reference_snr / snr) / path_loss.exponent)))
