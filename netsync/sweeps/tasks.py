"""What a worker does with a study, wherever it runs."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Protocol, TypeAlias

import cloudpickle

from netsync.core.errors import InputError
from netsync.experiment.run import run_scenario
from netsync.sweeps.plan import Run
from netsync.sweeps.study import Study

# Returns the run's line for the journal.
Task: TypeAlias = Callable[[Study, Run], str]

WORKER_DIED = "its worker process died each time it was tried, perhaps for lack of memory."


class Workers(Protocol):
    """Processes that hold one study."""

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        """A line for each run, as they finish."""


def packed(study: Study) -> bytes:
    """With cloudpickle, which can also send a protocol from a script or a notebook."""
    try:
        return bytes(cloudpickle.dumps(study))
    except Exception as error:
        raise InputError(
            f"The protocol or the graph's labels cannot be sent to workers ({error}). Use one job."
        ) from error


def simulate_run(study: Study, run: Run) -> str:
    try:
        scenario, inputs = study.plan.scenario(run), study.inputs[run.setting]
        summary = run_scenario(scenario, inputs, study.engines[run.setting]).summary()
        return _line(run, summary=summary)
    except InputError as error:
        return failure(run, str(error))
    except Exception as error:  # a protocol may raise anything, and the other runs must go on
        return failure(run, f"{type(error).__name__}: {error}")


def precompile(study: Study, run: Run) -> str:
    """Run a setting for two intervals, which leaves its compiled form in the cache."""
    short = {"duration": "2 intervals", "warmup": None}
    with suppress(Exception):  # the real runs will say what is wrong
        scenario = study.plan.draft(run.setting).with_settings(short).validated()
        run_scenario(scenario, study.inputs[run.setting], "compiled")
    return ""


def failure(run: Run, reason: str) -> str:
    return _line(run, failure=reason)


def _line(run: Run, **outcome: object) -> str:
    return json.dumps({**run._asdict(), **outcome}, allow_nan=False, separators=(",", ":"))
