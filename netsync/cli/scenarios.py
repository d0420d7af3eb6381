"""`netsync scenarios`."""

import json
import tomllib
from typing import Annotated

from typer import Argument, Option

from netsync.core.errors import InputError, suggest
from netsync.scenario.bundled import bundled_scenarios


def scenarios(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to print.")] = None,
    schema: Annotated[
        bool, Option("--schema", help="Print the JSON Schema of scenario files instead.")
    ] = False,
) -> None:
    """List the bundled scenarios, or print one to start from."""
    if schema:
        from netsync.scenario.json_schema import scenario_schema

        print(json.dumps(scenario_schema(), indent=2))
        return
    texts = {each: path.read_text("utf-8") for each, path in bundled_scenarios().items()}
    if name is None:
        _print_list(texts)
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"No bundled scenario is named '{name}'. {suggest(name, texts)}")


def _print_list(texts: dict[str, str]) -> None:
    keys = {name: tomllib.loads(text) for name, text in texts.items()}
    width = max(map(len, keys))
    for heading, studies in (("For netsync run:", False), ("\nFor netsync sweep:", True)):
        print(heading)
        for name, scenario in keys.items():
            if ("sweep" in scenario) == studies:
                print(f"  {name:{width}}  {scenario['title']}")
