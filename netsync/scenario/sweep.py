"""What a scenario can say about a study."""

from typing import Any

from netsync.scenario.fields import Count, Table


class SweepTable(Table):
    """A study for `netsync sweep`. `netsync run` leaves it aside."""

    trials: Count = 1
    """Runs of each setting, each with a seed of its own."""
    vary: dict[str, Any] = {}  # noqa: RUF012
    """A list of values for any scenario keys. The full product is run."""
    target: dict[str, Any] = {}  # noqa: RUF012
    """Upper limits on result fields, such as `"decentralized.max_error_seconds" = "50 us"`. The
    report names the setting of least power that keeps within them."""
