"""Choosing an engine by the work ahead."""

from netsync.core.errors import InputError, suggest
from netsync.engines.deployment import Deployment, Features
from netsync.engines.engine import Engine
from netsync.protocols.interface import Protocol

ENGINES = ("auto", "simpy", "compiled")

# In events between fixed phases, of which SimPy handles about 200,000 a second.
_WORTH_COMPILING = 1_000_000
_WORTH_LOADING = 650_000  # importing Numba and reading its cache take over a second


def choose_engine(
    requested: str, protocol: Protocol, expected_events: float, features: Features | None = None
) -> str:
    if requested not in ENGINES:
        raise InputError(f"engine: there is no engine '{requested}'. {suggest(requested, ENGINES)}")
    if requested == "compiled" and not protocol.compilable:
        raise InputError(
            f"engine: the protocol '{protocol.name}' is not marked compilable. "
            "Use the simpy engine, or give the protocol compilable=True."
        )
    if requested != "auto":
        return requested
    if not protocol.compilable or expected_events <= _WORTH_LOADING:
        return "simpy"
    if expected_events > _WORTH_COMPILING:
        return "compiled"
    from netsync.engines.kernels import kernels_for  # Numba is slow to import

    features = features or Features(running_clocks=protocol.for_clocks)
    return "compiled" if kernels_for(protocol, features).are_ready else "simpy"


def start_engine(name: str, deployment: Deployment) -> Engine:
    if name == "compiled":
        from netsync.engines.compiled_engine import CompiledEngine

        return CompiledEngine(deployment)
    from netsync.engines.simpy_engine import SimpyEngine

    return SimpyEngine(deployment)
