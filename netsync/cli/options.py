"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a bundled name such as quickstart.")
]
SetOption = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario key, such as links.loss=0.3."),
]
EngineOption = Annotated[
    str, Option(metavar="auto|simpy|compiled", help="auto chooses by the expected work.")
]
FollowOption = Annotated[
    list[str] | None,
    Option(metavar="NODE", help="Record this node's error and fields over time. Repeat for more."),
]
EventsOption = Annotated[
    bool, Option("--events", help="Log sends, receptions, losses and faults in DIR/events.csv.")
]
EventsNodeOption = Annotated[
    list[str] | None, Option(metavar="NODE", help="Log only this node's events. Repeat for more.")
]
EventsStartOption = Annotated[str | None, Option(metavar="TIME", help="Log events from this time.")]
EventsEndOption = Annotated[str | None, Option(metavar="TIME", help="Log events up to this time.")]
OutOption = Annotated[Path | None, Option(metavar="DIR", help="Save the results in this folder.")]
JsonOption = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
ProtocolOption = Annotated[
    list[str] | None,
    Option("--protocol", metavar="FILE.py[:NAME]", help="Use your own protocol from this file."),
]
