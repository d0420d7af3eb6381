"""`netsync run`."""

from dataclasses import replace

from netsync.cli.options import (
    EngineOption,
    EventsEndOption,
    EventsNodeOption,
    EventsOption,
    EventsStartOption,
    FollowOption,
    JsonOption,
    OutOption,
    ProtocolOption,
    ScenarioArgument,
    SetOption,
)


def run(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    protocols: ProtocolOption = None,
    engine: EngineOption = "auto",
    follow: FollowOption = None,
    events: EventsOption = False,
    events_node: EventsNodeOption = None,
    events_start: EventsStartOption = None,
    events_end: EventsEndOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a network, solve it centrally, certify both answers and compare them."""
    from netsync.cli.comparison import print_comparison
    from netsync.cli.console import print_json, print_notes, print_warnings
    from netsync.cli.long_work import announce_if_long, steady_progress
    from netsync.core.errors import InputError
    from netsync.experiment.events import event_filter
    from netsync.experiment.following import labels_to_follow
    from netsync.experiment.forecast import forecast
    from netsync.experiment.run import prepare_run, run_scenario
    from netsync.formats.output.files import check_output_folder
    from netsync.results.folders import require_no_sweep
    from netsync.results.tables import routine_notes
    from netsync.scenario.loading import parse_settings, read_draft

    draft = read_draft(scenario)
    print_notes(draft.notes)
    checked, inputs = prepare_run(draft, parse_settings(assignments or ()), None, protocols)
    inputs = replace(inputs, follow=labels_to_follow(follow))
    narrowed = {"nodes": events_node, "start": events_start, "end": events_end}
    if events or any(narrowed.values()):
        if not out:
            raise InputError("--events writes events.csv into a folder. Add --out DIR.")
        inputs = replace(inputs, events=event_filter(narrowed, checked))
    if out:
        require_no_sweep(out)
        check_output_folder(out, inputs=checked.files)
    with steady_progress() as progress:
        expected = forecast(checked, inputs, engine)
        expected.require_memory()
        announce_if_long(expected.seconds)
        result = run_scenario(checked, inputs, engine, progress)

    if as_json:
        print_json(result.summary())
    else:
        print_comparison(result)
    print_warnings(result.warnings)
    print_notes(routine_notes(result))
    if follow and not out:
        print_notes(["With --out DIR, every sample of a followed node is saved and drawn."])
    if checked.sweep:
        print_notes(["This was one run. `netsync sweep` runs the scenario's whole study."])
    if out:
        with steady_progress() as progress:
            progress("Saving", None)
            result.save(out)
            from netsync.report.write import PAGE, draw_report

            draw_report(out, progress, result)
        print_notes([f"Saved in {out}. Open {out / PAGE}"])
