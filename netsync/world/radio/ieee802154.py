"""What IEEE 802.15.4 fixes for O-QPSK at 2.4 GHz: timing, channel access and bit errors."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from netsync.core.types import Floats

# Times are counted in bytes on the air. A byte is two symbols, or 32 µs.
UNIT_BACKOFF = 10
ASSESSMENT = 4  # a clear channel assessment (CCA)
TURNAROUND = 6  # from receiving to sending, or back
SHORT_SPACING, LONG_SPACING = 6, 20  # after a node's own frame (SIFS, LIFS)

PHY_HEADER_BYTES = 6  # preamble, start delimiter and length
LONGEST_SHORT_FRAME = 18  # bytes after that header (aMaxSIFSFrameSize)

MIN_BACKOFF_EXPONENT, MAX_BACKOFF_EXPONENT = 3, 5
MAX_BACKOFFS = 4  # after the first; the next busy assessment is a channel access failure

# A receiver locks on a frame above −5 dB. The standard leaves that open; it is ns-3's figure.
LOCK_SINR = 10**-0.5

_ERROR_FREE_SINR = 4.0  # 6 dB, where fewer than one bit in 10¹⁶ is wrong
_POINTS_PER_UNIT = 1024


def idle_access_delay(byte_time: float) -> tuple[float, float]:
    """The mean and the standard deviation of a broadcast's wait for an idle channel."""
    choices = 1 << MIN_BACKOFF_EXPONENT
    mean = UNIT_BACKOFF * (choices - 1) / 2 + ASSESSMENT + TURNAROUND
    return mean * byte_time, UNIT_BACKOFF * math.sqrt((choices**2 - 1) / 12) * byte_time


def bit_error_rate(sinr: Floats) -> Floats:
    """The standard's formula, for a ratio of powers."""
    terms = [(-1) ** k * math.comb(16, k) * np.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17)]
    return np.asarray(np.sum(terms, axis=0) / 30)


@cache
def survival_table() -> Floats:
    """The logarithm of the chance that one byte has no error, at evenly spaced SINRs."""
    sinr = np.arange(_ERROR_FREE_SINR * _POINTS_PER_UNIT + 1) / _POINTS_PER_UNIT
    return 8 * np.log1p(-bit_error_rate(sinr))


def log_byte_survival(table: Sequence[float], sinr: float) -> float:
    """Interpolated in `survival_table`, which spares 15 exponentials and is good to 2 in 10⁵."""
    if sinr >= _ERROR_FREE_SINR:
        return 0.0
    place = sinr * _POINTS_PER_UNIT
    below = int(place)
    return table[below] + (place - below) * (table[below + 1] - table[below])


def least_snr(delivery: float, frame_bytes: int) -> float:
    """The SNR at which a frame on an idle channel arrives with this chance."""
    if delivery <= 0:
        return 0.0
    table = survival_table()
    wanted = math.log(min(delivery, 1 - 1e-9)) / frame_bytes
    return max(LOCK_SINR, float(np.interp(wanted, table, np.arange(len(table)))) / _POINTS_PER_UNIT)
