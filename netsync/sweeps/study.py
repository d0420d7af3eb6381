"""A plan whose every setting has been checked, with all that its runs need from outside."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from netsync.core.errors import InputError
from netsync.core.fingerprint import fingerprint
from netsync.core.types import Progress, no_progress
from netsync.engines.choice import choose_engine
from netsync.experiment.clocks.staging import build_hardware, data_sheet
from netsync.experiment.faults import fault_stream
from netsync.experiment.inputs import Inputs, read_inputs
from netsync.experiment.network import build_topology
from netsync.experiment.protocol import configure_protocol
from netsync.experiment.work import estimate_work
from netsync.formats.protocol_file import OwnProtocol, ProtocolOrigin, how_to_repeat
from netsync.protocols.interface import Protocol
from netsync.protocols.registry import is_built_in
from netsync.scenario.scenario import Scenario
from netsync.sweeps.keys import leaves, look_up, names_a_file
from netsync.sweeps.plan import Plan, Run
from netsync.sweeps.target import applies
from netsync.world.noise import link_sigmas

_SIZES = ("topology.nodes", "topology.degree", "topology.rows", "topology.rewiring")


@dataclass(frozen=True, eq=False)
class Study:
    """It travels to each worker once, so that workers need no disk. Lists go by setting."""

    plan: Plan
    inputs: list[Inputs]
    engines: list[str]
    to_compile: list[int]  # a setting for each compiled form that is cached on disk
    identity: str  # the same for any number of trials
    origins: list[ProtocolOrigin]  # of the user's own protocols

    @classmethod
    def of(
        cls,
        plan: Plan,
        graph: Any = None,
        own: Sequence[OwnProtocol] = (),
        engine: str = "auto",
        progress: Progress = no_progress,
    ) -> Self:
        cache = _InputCache(graph, own)
        inputs, protocols = [], []
        builds: dict[tuple[Protocol, bool, bool], int] = {}  # what is compiled apart, and where
        events: Counter[Protocol] = Counter()
        first_with: dict[str, int] = {}
        unmeasured = set(plan.target)
        for setting in range(plan.setting_count):
            progress("Checking the settings", setting / plan.setting_count)
            draft = plan.draft(setting)
            scenario = draft.validated()
            try:
                given, contents = cache.inputs_for(scenario)
                used = _check(scenario, given)
            except InputError as error:
                raise InputError(f"{draft.origin}: {error}") from None
            if used:
                events[used] += plan.trials * round(estimate_work(scenario, given).events)
                contents += "" if is_built_in(used) else fingerprint(used)
                builds.setdefault(
                    (used, scenario.radio.is_shared, bool(scenario.mobility)), setting
                )
            first = first_with.setdefault(fingerprint(_run_keys(scenario) + contents), setting)
            _require_distinct(plan, first, setting)
            unmeasured = {limit for limit in unmeasured if not applies(limit, scenario)}
            inputs.append(given)
            protocols.append(used)
        _require_all_used(plan, inputs, graph, own)
        for limit in unmeasured:
            raise InputError(
                f"{plan.origin}: sweep.target.{limit.key}: no run of this study has that field. "
                "Errors in seconds need [clocks], and `decentralized` needs a protocol."
            )

        # The work of the whole study decides, since one compilation serves all of its runs.
        chosen = {each: choose_engine(engine, each, work) for each, work in events.items()}
        cached = [each for each in chosen if chosen[each] == "compiled" and is_built_in(each)]
        return cls(
            plan,
            inputs,
            engines=[chosen[each] if each else engine for each in protocols],
            to_compile=[setting for (each, *_), setting in builds.items() if each in cached],
            identity=fingerprint([[axis.key for axis in plan.axes], list(first_with)]),
            origins=[each.origin for each in own],
        )

    @property
    def scenario_text(self) -> str:
        return how_to_repeat("sweep", self.origins) + self.plan.text()


class _InputCache:
    """Reads each file once, however many settings use it."""

    def __init__(self, graph: Any, own: Sequence[OwnProtocol]) -> None:
        self._graph, self._protocols = graph, {each.origin.name: each.protocol for each in own}
        self._read: dict[str, tuple[Inputs, str]] = {}

    def inputs_for(self, scenario: Scenario) -> tuple[Inputs, str]:
        """The inputs, and the fingerprint of their contents."""
        keys = scenario.model_dump(mode="json", exclude_none=True)
        tables = [key.rpartition(".")[0] for key, _ in leaves(keys) if names_a_file(key)]
        reading = scenario.topology.kind == "graph", scenario.is_linked_by_radio
        source = repr([reading, [look_up(keys, t) for t in tables]])
        if source not in self._read:
            files = read_inputs(scenario, self._graph)
            self._read[source] = files, fingerprint(files)
        files, contents = self._read[source]
        return replace(files, protocol=self._protocols.get(scenario.protocol.name)), contents


def _check(scenario: Scenario, inputs: Inputs) -> Protocol | None:
    """Find what only setting up a run would find. Returns the protocol, if one is simulated."""
    exponent, clocks, topology = scenario.measurements.sigma_exponent, scenario.clocks, None
    names_nodes = (
        any(fault.share is None for fault in scenario.faults)
        or scenario.protocol.root is not None
        or (clocks and clocks.skews_ppm)
    )
    if exponent or names_nodes:
        topology = build_topology(scenario, inputs)
        fault_stream(scenario, topology)
        if exponent:
            link_sigmas(topology, 1.0, exponent)
        if clocks:
            build_hardware(scenario, clocks, inputs, topology)
    if scenario.protocol.name == "none":
        return None
    sheet = data_sheet(scenario, clocks) if clocks else None
    return configure_protocol(scenario, inputs, sheet, topology)[0]


def _run_keys(scenario: Scenario) -> str:
    """All that a scenario says about its run, apart from where its files lie."""
    keys = leaves(scenario.model_dump(mode="json", exclude={"title", "netsync_version", "sweep"}))
    return repr(sorted((key, value) for key, value in keys if not names_a_file(key)))


def _require_distinct(plan: Plan, first: int, second: int) -> None:
    if first != second:
        raise InputError(
            f"{plan.origin}: sweep.vary: ({plan.describe(first)}) and "
            f"({plan.describe(second)}) are the same setting. List each value once."
        )


def _require_all_used(
    plan: Plan, inputs: list[Inputs], graph: Any, own: Sequence[OwnProtocol]
) -> None:
    where = f"{plan.origin}: sweep.vary"
    for protocol, _ in own:
        if not any(each.protocol is protocol for each in inputs):
            raise InputError(
                f"{where} names only other protocols than the one given. "
                f"Add '{protocol.name}' to its values of protocol.name, or give it in a list."
            )
    kinds = (plan.scenario(Run(k, 0)).topology.kind for k in range(plan.setting_count))
    if graph is not None and "graph" not in kinds:
        raise InputError(
            f"{where} names only other topologies than the graph given. "
            "Add 'graph' to its values of topology.kind."
        )
    for axis in plan.axes:
        if axis.key in _SIZES and len(axis.values) > 1 and all(each.topology for each in inputs):
            raise InputError(
                f"{where}.{axis.key} changes nothing, since the topology is given and not "
                "generated. Remove it from sweep.vary."
            )
