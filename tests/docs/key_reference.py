"""Writes docs/scenario-keys.md from the scenario's models: python tests/docs/key_reference.py"""

import json
from pathlib import Path

from netsync.scenario.json_schema import scenario_schema

PAGE = Path(__file__).parents[2] / "docs" / "scenario-keys.md"
OPENING = """\
# Scenario keys

<!-- Made from the models by `python tests/docs/key_reference.py`. Edit their docstrings. -->

Every key of a [scenario](scenarios.md). A time is seconds, or text with a unit such as `"5 ms"`,
and a length is metres, or text such as `"30 m"`.
`netsync scenarios --schema` prints the same as JSON Schema, for editors.
"""


def kind_of(field):
    choices = field.get("enum") or ([field["const"]] if "const" in field else None)
    if choices:
        return ", ".join(f"`{choice}`" for choice in choices)
    if field.get("format") in ("time-span", "length", "path"):
        return field["format"].removesuffix("-span")
    if (field.get("minimum"), field.get("maximum")) == (0, 1):
        return "0 to 1"
    names = {"array": "list", "object": "table", "string": "text", "boolean": "true or false"}
    kinds = [each.get("type") for each in field.get("anyOf", [field])]
    return " or ".join(names.get(kind, kind) for kind in kinds if isinstance(kind, str))


def sections(schema, table, name="", heading="Top level"):
    lines = [f"\n## {heading}\n"]
    if name:
        lines.append(" ".join(table["description"].split()) + "\n")
    lines += ["| key | value | default | meaning |", "| --- | --- | --- | --- |"]
    inner = []
    for key, field in table["properties"].items():
        if reference := field.get("$ref") or field.get("items", {}).get("$ref"):
            dotted = f"{name}.{key}".lstrip(".")
            title = f"`[{dotted}]`" if "$ref" in field else f"`[[{dotted}]]`"
            inner += sections(schema, schema["$defs"][reference.split("/")[-1]], dotted, title)
            continue
        default = "required" if key in table.get("required", ()) else ""
        meaning = " ".join(field["description"].split())
        if field.get("default", {}) != {}:
            default = f"`{json.dumps(field['default'])}`"
        lines.append(f"| `{key}` | {kind_of(field)} | {default} | {meaning} |")
    return lines + inner


def page():
    schema = scenario_schema()
    return OPENING + "\n".join(sections(schema, schema)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
