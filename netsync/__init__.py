"""Simulate clock synchronization in sensor networks, and certify the result.

The names here and in `netsync.protocols` are the public interface. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from netsync.core.errors import InputError as InputError
    from netsync.core.measurements import Measurements as Measurements
    from netsync.core.offsets import Offsets as Offsets
    from netsync.experiment.run import run as run
    from netsync.formats.measurements import read_measurements as read_measurements
    from netsync.report.load import load as load
    from netsync.report.sweep.result import SweepResult as SweepResult
    from netsync.report.write import write_report as write_report
    from netsync.results.run import RunResult as RunResult
    from netsync.solvers.certificate import Certificate as Certificate
    from netsync.solvers.certificate import certify as certify
    from netsync.solvers.cramer_rao import cramer_rao as cramer_rao
    from netsync.solvers.logs.result import OffsetFit as OffsetFit
    from netsync.solvers.paper import passes_paper_test as passes_paper_test
    from netsync.solvers.solution import Solution as Solution
    from netsync.solvers.solve import solve as solve
    from netsync.solvers.stability.analysis import stability as stability
    from netsync.solvers.stability.result import Stability as Stability
    from netsync.sweeps.sweep import sweep as sweep

# Each is imported on first use, so that the command starts at once.
_HOMES = {
    "Certificate": "solvers.certificate",
    "InputError": "core.errors",
    "Measurements": "core.measurements",
    "OffsetFit": "solvers.logs.result",
    "Offsets": "core.offsets",
    "RunResult": "results.run",
    "Solution": "solvers.solution",
    "SweepResult": "report.sweep.result",
    "Stability": "solvers.stability.result",
    "certify": "solvers.certificate",
    "cramer_rao": "solvers.cramer_rao",
    "load": "report.load",
    "passes_paper_test": "solvers.paper",
    "read_measurements": "formats.measurements",
    "run": "experiment.run",
    "solve": "solvers.solve",
    "stability": "solvers.stability.analysis",
    "sweep": "sweeps.sweep",
    "write_report": "report.write",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netsync' has no attribute '{name}'")
    return getattr(import_module(f"netsync.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
