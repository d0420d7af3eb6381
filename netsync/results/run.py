"""What a run returns: the figures of its summary, and the arrays behind them."""

import copy
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from netsync.core.display import Plottable, Table, as_dataframe, notebook_html
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.formats.protocol_file import ProtocolOrigin, how_to_repeat
from netsync.formats.wording import counted
from netsync.results.events import EventLog
from netsync.results.fields import FORMAT, ClockCentralized, ClockDecentralized, RunSummary
from netsync.results.followed import Followed, followed_tables
from netsync.results.replay import Replay
from netsync.results.run_files import Columns, save_run, scenario_text
from netsync.results.schema import quantities
from netsync.results.tables import routine_notes, run_tables

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Saved:
    """What a loaded result's folder said, which stays as the release that saved it wrote it."""

    folder: Path
    summary: dict[str, Any]
    scenario_text: str


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RunResult(RunSummary, Plottable):
    """One run. After faults it describes the nodes and links that are alive at the end.

    `decentralized` and `centralized` hold the figures of the two answers. Angles are radians and
    times are seconds. With running clocks, read the errors whose names end in `_seconds`.
    """

    measurements: Measurements  # with running clocks, the reference's link estimates at the end
    truth: Floats | None  # the true phases; None for real measurements
    centralized_phases: Floats  # the reference's, at the end
    decentralized_phases: Floats | None = None  # the nodes' own, at the end
    positions: Floats | None = None  # a row a node, where the topology has them
    node_power_mw: Floats | None = None  # each node's mean, while it was up
    trace: dict[str, Floats] | None = None  # the columns of trace.csv
    replay: Replay | None = None  # `to_dataframe("replay")` reads it
    followed: Followed | None = None  # the columns of followed.csv
    events: EventLog | None = None  # `to_dataframe("events")` reads it
    saved: Saved | None = None
    protocol_origin: ProtocolOrigin | None = None  # of a protocol of the user's own

    @property
    def nodes(self) -> Sequence[Hashable]:
        """The labels, in the order of every array of phases."""
        return self.measurements.nodes

    @property
    def network(self) -> IndexedGraph:
        """The nodes and links that work at the end."""
        return self.measurements

    @property
    def folder(self) -> Path | None:
        """Where it was loaded from."""
        return self.saved.folder if self.saved else None

    @property
    def scenario_text(self) -> str:
        """The TOML that repeats this run."""
        if self.saved:
            return self.saved.scenario_text
        origins = [self.protocol_origin] if self.protocol_origin else []
        return how_to_repeat("run", origins) + scenario_text(self.scenario)

    def summary(self) -> dict[str, Any]:
        """What `netsync run --json` prints."""
        if self.saved:
            return copy.deepcopy(self.saved.summary)
        return {
            "format": FORMAT,
            "nodes": len(self.nodes),
            "links": self.network.link_count,
            "components": self.network.component_count,
            **{name: getattr(self, name) for name in quantities(RunSummary)},
            "decentralized": self.decentralized and asdict(self.decentralized),
            "centralized": asdict(self.centralized),
            "faults": [asdict(fault) for fault in self.faults],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "engine": self.engine,
            "timing": {"wall_seconds": self.wall_seconds},
        }

    def to_dataframe(self, name: str = "nodes") -> "pd.DataFrame":
        """One of the run's tables, named like its CSV file: "nodes", "trace", "measurements", …

        "summary" has a row for each of the two answers. With running clocks, the columns in
        seconds come before those in radians.
        """
        if name == "events":
            if self.events is None:
                raise InputError("This run logged no events. Run it with events=True, or --events.")
            return self.events.to_dataframe()
        answers = {"decentralized": self.decentralized, "centralized": self.centralized}
        rows = {key: asdict(answer) for key, answer in answers.items() if answer}
        fields = dict.fromkeys(key for row in rows.values() for key in row)
        summary: Columns = {key: [row.get(key) for row in rows.values()] for key in fields}
        table = as_dataframe({**self._tables(), "summary": summary}, name)
        if name == "summary":
            table.index = list(rows)
        keys = [column for column in table if column in ("time", "node", "hops", "protocol")]
        leading = keys + [column for column in table if column.endswith("_seconds")]
        return table[leading + [column for column in table if column not in leading]]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the summary, the scenario and the tables. `netsync.load` opens them again."""
        save_run(folder, self.summary(), self.scenario_text, self._tables(), self.events)

    def with_remarks(self, *, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Self:
        """A copy with more remarks. Warnings count among the notes too."""
        warnings = tuple(warnings)
        return replace(
            self, notes=(*self.notes, *notes, *warnings), warnings=self.warnings + warnings
        )

    def headline(self) -> str:
        """The size of the run, in a few words."""
        size = f"{counted(len(self.nodes), 'node')}, {counted(self.summary()['links'], 'link')}"
        return size + f", {format_time(self.scenario.duration)} simulated" * bool(self.engine)

    def shown_tables(self) -> list[Table]:
        """What the terminal, the page and a notebook show of the figures."""
        return run_tables(self) + (followed_tables(self.followed) if self.followed else [])

    def __repr__(self) -> str:
        answer = self.decentralized or self.centralized
        return f"<{type(self).__name__} of {counted(len(self.nodes), 'node')}: {answer!r}>"

    def _repr_html_(self) -> str:
        title = f"{self.scenario.title}: " if self.scenario.title else ""
        remarks = {"warnings": self.warnings, "notes": routine_notes(self)}
        return notebook_html(title + self.headline(), *self.shown_tables(), **remarks)

    def _tables(self) -> dict[str, Columns]:
        """Every table of the run, by the name of its CSV file."""
        labels = np.fromiter(self.nodes, object, len(self.nodes))
        unknown = np.full(len(labels), np.nan)
        answers = {
            "truth": self.truth,
            "decentralized": self.decentralized_phases,
            "centralized": self.centralized_phases,
        }
        phases = {name: unknown if values is None else values for name, values in answers.items()}
        tables: dict[str, Columns] = {
            "nodes": {"node": labels, **phases},
            "measurements": self.measurements.columns(),
        }
        if self.node_power_mw is not None:
            tables["power"] = {"node": labels, "power_mw": self.node_power_mw}
        if self.positions is not None:
            axes = dict(zip("xyz", self.positions.T, strict=False))
            tables["positions"] = {"node": labels, **axes}
        if self.trace is not None:
            tables["trace"] = dict(self.trace)
        if self.followed is not None:
            tables["followed"] = dict(self.followed)
        return tables | (self.replay.tables(labels) if self.replay else {})


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ClockResult(RunResult):
    """One run with running clocks. `measurements` are the reference's link estimates at the end."""

    centralized: ClockCentralized
    decentralized: ClockDecentralized = field()
    graph: IndexedGraph  # what is alive, with the links that were never heard
    hops: dict[str, NDArray[Any]]  # the columns of hops.csv
    # Each node's time at the end, less the mean of its component.
    decentralized_errors_seconds: Floats | None = None
    centralized_errors_seconds: Floats | None = None

    @property
    def network(self) -> IndexedGraph:
        return self.graph

    def shown_tables(self) -> list[Table]:
        accuracy, *others = super().shown_tables()
        if len(errors := self.hops["rms_error_seconds"]) > 1:
            by_hops = (
                f" Against the root, the RMS error is {format_time(errors[0])} at one hop "
                f"and {format_time(errors[-1])} at {len(errors)} hops."
            )
            accuracy = replace(accuracy, note=accuracy.note + by_hops)
        return [accuracy, *others]

    def _tables(self) -> dict[str, Columns]:
        tables = super()._tables()
        errors = {
            "decentralized_error_seconds": self.decentralized_errors_seconds,
            "centralized_error_seconds": self.centralized_errors_seconds,
        }
        tables["nodes"] |= {name: values for name, values in errors.items() if values is not None}
        return tables | {"hops": dict(self.hops), "working_links": self.graph.labelled_ends()}
