"""Choosing an engine by the work ahead."""

from netsync.core.errors import InputError, suggest
from netsync.engines.base import ClockEngine, Deployment, Engine
from netsync.protocols.interface import Protocol

ENGINES = ("auto", "simpy", "compiled")

# SimPy handles this many events in about the time that the first compilation takes.
_WORTH_COMPILING = 1_000_000


def choose_engine(requested: str, protocol: Protocol, expected_events: float) -> str:
    if requested not in ENGINES:
        raise InputError(f"engine: there is no engine '{requested}'. {suggest(requested, ENGINES)}")
    if requested == "compiled" and not protocol.compilable:
        raise InputError(
            f"engine: the protocol '{protocol.name}' is not marked compilable. "
            "Use the simpy engine, or give the protocol compilable=True."
        )
    if requested != "auto":
        return requested
    return "compiled" if protocol.compilable and expected_events > _WORTH_COMPILING else "simpy"


def start_engine(name: str, deployment: Deployment) -> Engine:
    if name == "compiled":
        from netsync.engines.compiled_engine import CompiledEngine  # Numba is slow to import

        return CompiledEngine(deployment)
    from netsync.engines.simpy_engine import SimpyEngine

    return SimpyEngine(deployment)


def start_clock_engine(name: str, deployment: Deployment) -> ClockEngine:
    if name == "compiled":
        from netsync.engines.compiled_engine import CompiledClockEngine

        return CompiledClockEngine(deployment)
    from netsync.engines.simpy_clocks import SimpyClockEngine

    return SimpyClockEngine(deployment)
