"""Which runs a sweep consists of: every combination of the varied values, in every trial."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple, Self

import tomli_w

from netsync import __version__
from netsync.core.errors import InputError
from netsync.core.limits import MAX_SWEEP_RUNS, require_within
from netsync.core.units import parse_intervals
from netsync.scenario.loading import Draft
from netsync.scenario.scenario import FORMAT, Scenario
from netsync.scenario.sweep import SweepTable
from netsync.sweeps import protocols
from netsync.sweeps.keys import dotted, inline, leaves, look_up, plain
from netsync.sweeps.target import Limit, limits

# So far apart that studies with everyday seeds have no trial in common.
_SEED_STRIDE = 1_000_000
_NEVER_VARIED = ("sweep", "format", "netsync_version")


class Run(NamedTuple):
    setting: int
    trial: int


@dataclass(frozen=True)
class Axis:
    """One varied key. A value that is a table sets only the keys that it names."""

    key: str
    values: list[Any]


@dataclass(frozen=True)
class Plan:
    """Settings are numbered as in a product, where the last axis changes fastest."""

    keys: Mapping[str, Any]  # without [sweep]; plain data, which a worker on any system can load
    origin: str
    axes: tuple[Axis, ...]
    trials: int
    target: tuple[Limit, ...] = ()

    @classmethod
    def of(
        cls, draft: Draft, settings: Mapping[str, Any] | None = None, joining: Sequence[str] = ()
    ) -> Self:
        """`settings` change the scenario first. One for a varied key holds it at that value.

        `joining` names protocols that are compared too, whether or not the study lists them.
        """
        settings = {
            dotted(key): None if value is None else plain(value, Path(), key)
            for key, value in (settings or {}).items()
        }
        draft = replace(draft, keys=plain(draft.keys, draft.folder))
        written = _varied(draft)
        if tables := protocols.named_tables(written):
            settings = _choosing_protocols(tables, settings)
        target = dict(leaves(_sweep_table(draft).target))
        draft = draft.with_settings({"sweep.vary": written, "sweep.target": target})
        draft = draft.with_settings(settings)
        pinned = {
            key: [settings[key]] if settings.get(key) is not None else values
            for key, values in _varied(draft).items()
        }
        if joining and settings.get(protocols.NAME) and not protocols.named_tables(pinned):
            pinned[protocols.NAME] = [settings[protocols.NAME]]
        pinned = protocols.joined_by(pinned, joining)
        # Tables come first, so that a key inside one of them is set after it.
        keys = sorted(pinned, key=lambda key: not any(k.startswith(f"{key}.") for k in pinned))
        axes = tuple(_axis(draft.origin, key, pinned[key]) for key in keys)
        base = draft.with_settings({"sweep": None})
        table = _sweep_table(draft)
        plan = cls(base.keys, base.origin, axes, table.trials, limits(table.target, draft.origin))
        cure = "Lower sweep.trials, or split the study in several."
        require_within(plan.run_count, MAX_SWEEP_RUNS, "runs", f"{draft.origin}: sweep", cure)
        plan._require_no_overlap(settings)
        return plan

    def with_keys_by_protocol(self, has_key: protocols.HasKey) -> Self:
        varied = {axis.key: axis.values for axis in self.axes}
        base, varied = protocols.with_keys_by_protocol(self.base, varied, has_key)
        return replace(self, keys=base.keys, axes=tuple(starmap(Axis, varied.items())))

    @property
    def base(self) -> Draft:
        return Draft(self.keys, self.origin)

    @property
    def setting_count(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    @property
    def run_count(self) -> int:
        return self.setting_count * self.trials

    def runs(self) -> Iterator[Run]:
        """Trial after trial, so that the pace is even and an unfinished sweep is balanced."""
        return (Run(k, trial) for trial in range(self.trials) for k in range(self.setting_count))

    def choices(self, setting: int) -> list[int]:
        """Which value each axis has in a setting."""
        places = []
        for axis in reversed(self.axes):
            setting, place = divmod(setting, len(axis.values))
            places.append(place)
        return places[::-1]

    def values(self, setting: int) -> dict[str, Any]:
        chosen = zip(self.axes, self.choices(setting), strict=True)
        return {axis.key: axis.values[place] for axis, place in chosen}

    def describe(self, setting: int) -> str:
        return ", ".join(f"{key} = {inline(value)}" for key, value in self.values(setting).items())

    def draft(self, setting: int) -> Draft:
        where = f"{self.origin}, with {self.describe(setting)}"
        draft = self.base.with_settings(dict(leaves(self.values(setting))))
        return replace(draft, origin=where) if self.axes else draft

    def seed(self, run: Run) -> int:
        """The settings of one trial share a seed, and so their world. Trial 0 has the given one."""
        first: int = self._seeds[run.setting]
        return (first + run.trial * _SEED_STRIDE) % 2**63

    def scenario(self, run: Run) -> Scenario:
        return self.draft(run.setting).validated().model_copy(update={"seed": self.seed(run)})

    @cached_property
    def cells(self) -> dict[str, list[Any]]:
        """Each axis's values as results.csv gives them, and as `netsync run --set` takes them."""
        cells, stride = {}, self.setting_count
        for axis in self.axes:
            stride //= len(axis.values)
            cells[axis.key] = [
                self._cell(axis.key, value, place * stride)
                for place, value in enumerate(axis.values)
            ]
        return cells

    def text(self) -> str:
        """The study as a scenario file. Defaults stay unsaid: some follow from a varied key."""
        sweep = {"trials": self.trials, "vary": {axis.key: axis.values for axis in self.axes}}
        if self.target:
            sweep["target"] = {limit.key: limit.written for limit in self.target}
        keys = {"format": FORMAT, **self.keys, "netsync_version": __version__, "sweep": sweep}
        return tomli_w.dumps(keys)

    @cached_property
    def _seeds(self) -> list[int]:
        place = next((k for k, axis in enumerate(self.axes) if axis.key == "seed"), None)
        if place is None:
            return [self.draft(0).validated().seed] * self.setting_count
        return [self.cells["seed"][self.choices(k)[place]] for k in range(self.setting_count)]

    def _cell(self, key: str, value: Any, setting: int) -> Any:
        if isinstance(value, dict):
            whole = look_up(self.base.with_settings(dict(leaves(value, key))).keys, key)
            return "" if whole is None else inline(whole)
        if isinstance(value, list):
            return inline(value)
        if parse_intervals(value) is not None:
            return value  # in seconds it would differ from one interval to the next
        # Validation turns "5 ms" into a number that can be plotted.
        checked = look_up(self.draft(setting).validated().model_dump(mode="json"), key)
        return checked if isinstance(checked, str | int | float) else value

    def _require_no_overlap(self, settings: Mapping[str, Any]) -> None:
        """No value may be overridden unseen, or a row would claim what its run did not use."""
        apart = {axis.key for axis in self.axes} | {k for k in settings if k.startswith("sweep")}
        fixed = {key: value for key, value in settings.items() if key not in apart}
        claimed = {key: "the settings" for key, value in leaves(fixed) if value is not None}
        for axis in self.axes:
            own = {key: None for value in axis.values for key, _ in leaves(value, axis.key)}
            for key in own:
                for other, source in claimed.items():
                    if self._displaces(key, other):
                        raise InputError(
                            f"{self.origin}: sweep.vary.{axis.key} would override {other}, "
                            f"which comes from {source}. Set or vary it in one place only."
                        )
            claimed |= dict.fromkeys(own, f"sweep.vary.{axis.key}")

    @staticmethod
    def _displaces(key: str, other: str) -> bool:
        if other.startswith(f"{key}."):
            return True
        if key.startswith(f"{other}."):
            return False  # an entry of a list
        both = Draft({}).with_settings({other: "earlier"}).with_settings({key: "later"})
        return bool(look_up(both.keys, other) != "earlier")


def _sweep_table(draft: Draft) -> SweepTable:
    alone = replace(draft, keys={k: draft.keys[k] for k in ("format", "sweep") if k in draft.keys})
    return alone.validated().sweep or SweepTable()


def _varied(draft: Draft) -> dict[str, Any]:
    """By dotted key, whether or not the keys were written in quotes."""
    varied = {}
    for key, values in leaves(_sweep_table(draft).vary):
        if dotted(key) in varied:
            raise InputError(f"{draft.origin}: sweep.vary.{key} is given twice. Give it once.")
        varied[dotted(key)] = values
    return protocols.with_protocol_tables(varied)


def _choosing_protocols(tables: list[dict[str, Any]], settings: dict[str, Any]) -> dict[str, Any]:
    """A setting of `protocol.name`, or of its values, chooses among the varied tables."""
    settings = dict(settings)
    names = settings.pop(f"sweep.vary.{protocols.NAME}", None)
    if (name := settings.pop(protocols.NAME, None)) is not None:
        names = [name]
    if isinstance(names, list) and all(isinstance(each, str) for each in names):
        names = protocols.choosing(tables, names)
    return settings if names is None else settings | {f"sweep.vary.{protocols.TABLE}": names}


def _axis(origin: str, key: str, values: Any) -> Axis:
    where = f"{origin}: sweep.vary.{key}"
    if key.split(".")[0] in _NEVER_VARIED:
        raise InputError(f"{where}: this key does not describe a run. Remove it from sweep.vary.")
    if not isinstance(values, list) or not values:
        raise InputError(
            f"{where} cannot be {inline(values)}. Make it a list of values, such as [0.1, 0.2], "
            """with text in quotes. In a shell: --set 'KEY=["10 s", "1 min"]'."""
        )
    return Axis(key, values)
