"""The scenario format as JSON Schema, for editors and for the reference page."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from netsync.scenario.scenario import Scenario

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _ForToml(GenerateJsonSchema):
    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])  # TOML has no null: the key is left out

    def is_instance_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": ["integer", "string"]}  # a node's label

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _tidied(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_tidied(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    # Where the default depends on other keys, the description gives it.
    is_fixed = "$ref" not in schema and "By default" not in str(schema.get("description"))
    return {
        _BOUNDS.get(key, key): _tidied(value)
        for key, value in schema.items()
        if key != "default" or (is_fixed and value is not None)
    }


def scenario_schema() -> dict[str, Any]:
    schema = Scenario.model_json_schema(schema_generator=_ForToml)
    return {"$schema": _ForToml.schema_dialect, **_tidied(schema)}
