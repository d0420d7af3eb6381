"""Sizes past which input is refused, before the memory or the time is taken."""

from netsync.core.errors import InputError

MAX_NODES = 10_000_000
MAX_LINKS = 50_000_000
MAX_WAYPOINTS = 50_000_000
MAX_FILE_BYTES = 2_000_000_000  # after decompression
MAX_INTERVALS = 1_000_000_000  # in one run
MAX_SWEEP_RUNS = 1_000_000  # their table is held in memory
LONGEST_TABLE = 256  # points that a node fits a line to; every node has room for them


def require_within(count: float, limit: int, what: str, where: str, cure: str) -> None:
    """Refuse `count` of `what` (a plural noun) if it is past `limit`."""
    if count > limit:
        raise InputError(f"{where}: {count:,.0f} {what} is past the limit of {limit:,}. {cure}")
