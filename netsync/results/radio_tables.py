"""What a run cost the radios and what they lost, as tables."""

from dataclasses import dataclass

from netsync.core.display import Table
from netsync.results.radio import Losses, RadioReport
from netsync.results.schema import quantities
from netsync.scenario.radio import RadioTable

_OF_WHOLE_BROADCASTS = ("access_failures", "queue_drops")
_LISTENING = {
    "always": "a receiver that is always on (radio.listening)",
    "scheduled": "scheduled listening",
    "low-power": "low-power listening",
}


@dataclass(frozen=True)
class Loss:
    label: str
    count: int
    share: float  # of the broadcasts if `is_unsent`, else of the neighbours' copies
    is_unsent: bool

    @property
    def percent(self) -> str:
        return f"{self.share:.1%}" if self.share >= 0.0005 else "< 0.1%"


def losses_by_cause(report: RadioReport) -> list[Loss]:
    """The causes that occurred: those of unsent broadcasts first, then the most frequent."""
    counts = {name: count for name in quantities(Losses) if (count := getattr(report, name))}
    copies = report.deliveries + sum(n for k, n in counts.items() if k not in _OF_WHOLE_BROADCASTS)
    losses = []
    for name, count in counts.items():
        is_unsent = name in _OF_WHOLE_BROADCASTS
        share = count / (report.broadcasts if is_unsent else copies)
        losses.append(Loss(quantities(Losses)[name].label, count, share, is_unsent))
    return sorted(losses, key=lambda loss: (not loss.is_unsent, -loss.count))


def what_shares_are_of(losses: list[Loss]) -> str:
    sentences = {
        True: "Unsent broadcasts are a share of all that the protocol asked for.",
        False: "Each neighbour's copy of a broadcast counts as one message, delivered or lost.",
    }
    return " ".join(dict.fromkeys(sentences[loss.is_unsent] for loss in losses))


def loss_tables(report: RadioReport) -> list[Table]:
    losses = losses_by_cause(report)
    rows = [[loss.label, f"{loss.count:,}", loss.percent] for loss in losses]
    return [Table("Losses", ["", "Count", "Share"], rows, what_shares_are_of(losses))] * bool(rows)


def power_assumptions(radio: RadioTable) -> str:
    return (
        f"Power is with {_LISTENING[radio.listening]}, and a battery of {radio.battery_mah:,g} mAh."
    )
