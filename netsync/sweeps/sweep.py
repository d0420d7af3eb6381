"""Running a sweep."""

import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsync.core.errors import InputError
from netsync.core.types import Progress, no_progress
from netsync.experiment.protocol import has_key
from netsync.experiment.run import with_given
from netsync.formats.output.files import output_folder, read_saved_table, write_table, write_text
from netsync.formats.protocol_file import OwnProtocol, ProtocolSource, own_protocols
from netsync.formats.wording import counted
from netsync.protocols.interface import Protocol
from netsync.protocols.registry import find_protocol
from netsync.scenario.loading import Draft, ScenarioSource, read_draft
from netsync.sweeps.cluster import cluster_workers
from netsync.sweeps.journal import open_journal, read_journal
from netsync.sweeps.local import available_cores, local_workers
from netsync.sweeps.plan import Plan, Run
from netsync.sweeps.study import Study
from netsync.sweeps.table import RESULTS, SCENARIO_ATTRIBUTE, results_table
from netsync.sweeps.tasks import Workers, precompile, simulate_run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RunCounts:
    """Counts of runs."""

    total: int
    reused: int  # from an earlier sweep into the same folder
    failed: int
    first_failure: str | None


def sweep(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    topology: Any = None,
    protocol: ProtocolSource | Sequence[ProtocolSource] | None = None,
    engine: str = "auto",
    progress: Progress = no_progress,
) -> "pd.DataFrame":
    """Run every setting of a scenario's `[sweep]` table in every trial, and return a row a run.

    A run that fails has its reason in the column `failure`. For the figures, and for a row a
    setting, give `out` or the table to `netsync.load`. The other arguments are those of `run`.

    Args:
        out: a folder that keeps each run as it finishes. The same call then resumes.
        jobs: how many worker processes to start. By default, one a core.
        scheduler: a Dask client or a scheduler's address, to run on that cluster.
        protocol: one of your own, which replaces the scenario's as in `run`; or a list of them,
            which join the protocols that the study compares.
    """
    study = prepare(read_draft(scenario), settings, topology, protocol, engine, progress)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        counts = run_study(study, folder, jobs, scheduler, progress)
        table = read_saved_table(folder / RESULTS)
    table.attrs[SCENARIO_ATTRIBUTE] = study.scenario_text
    if counts.failed:
        warnings.warn(
            f"{counts.failed:,} of {counted(counts.total, 'run')} failed. The column 'failure' "
            f"says why; the first: {counts.first_failure}",
            stacklevel=2,
        )
    return table


def prepare(
    draft: Draft,
    settings: Mapping[str, Any] | None,
    graph: Any,
    protocol: ProtocolSource | Sequence[ProtocolSource] | None,
    engine: str,
    progress: Progress,
) -> Study:
    """Plan the runs, and check every setting."""
    own = own_protocols(protocol)
    draft = with_given(draft, graph, own[0].protocol if own else None)
    joining = [] if isinstance(protocol, Protocol) else [each.origin.name for each in own]
    plan = Plan.of(draft, settings, joining)
    plan = plan.with_keys_by_protocol(partial(_has_key, own, "clocks" in plan.draft(0).keys))
    return Study.of(plan, graph, own, engine, progress)


def run_study(
    study: Study, folder: Path, jobs: int | None, scheduler: Any, progress: Progress
) -> RunCounts:
    """Do the runs that `folder` lacks or holds as failed, then write its table."""
    _check_jobs(jobs, scheduler)
    plan = study.plan
    with open_journal(folder, study.identity) as journal:
        _save_scenario(study.scenario_text, folder)
        done = {run for run, outcome in read_journal(folder) if "summary" in outcome}
        pending = [run for run in plan.runs() if run not in done]
        if pending:
            jobs = min(jobs or available_cores(), len(pending))
            with _workers(study, jobs, scheduler, progress) as workers:
                if study.to_compile and (jobs > 1 or scheduler is not None):
                    # One worker compiles each protocol, and the others load it from the cache.
                    progress("Compiling", None)
                    list(workers.map(precompile, [Run(k, 0) for k in study.to_compile]))
                stage = f"Doing {counted(len(pending), 'run')}"
                progress(stage, 0.0)
                for count, line in enumerate(workers.map(simulate_run, pending), 1):
                    journal.append(line)
                    progress(stage, count / len(pending))

        progress("Writing the table", None)
        table = results_table(plan, folder)
        with output_folder(folder) as staging:  # an earlier report goes, being out of date
            write_text(staging / "scenario.toml", study.scenario_text)
            write_table(staging / RESULTS, table)
    reasons = [reason for reason in table["failure"] if reason is not None]
    reused = plan.run_count - len(pending)
    return RunCounts(plan.run_count, reused, len(reasons), next(iter(reasons), None))


def _has_key(own: Sequence[OwnProtocol], for_clocks: bool, name: str, key: str) -> bool:
    given = {each.origin.name: each.protocol for each in own}
    try:
        return has_key(given.get(name) or find_protocol(name, for_clocks=for_clocks), key)
    except InputError:
        return True  # "none" takes any key, and a wrong name is refused with its setting


def _check_jobs(jobs: int | None, scheduler: Any) -> None:
    if jobs is not None and scheduler is not None:
        raise InputError("jobs is for this machine, and a scheduler has its own. Give only one.")
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"jobs cannot be {jobs!r}. Make it 1 or more, or leave it for all cores.")


def _workers(
    study: Study, jobs: int, scheduler: Any, progress: Progress
) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return local_workers(study, jobs)
    return cluster_workers(study, scheduler, progress)


def _save_scenario(text: str, folder: Path) -> None:
    """A table of another number of trials goes, so that one that is present is always whole."""
    path = folder / "scenario.toml"
    if not path.exists() or path.read_text("utf-8") != text:
        with output_folder(folder) as staging:
            write_text(staging / path.name, text)
