"""The kinds of value that a scenario holds."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo
from pydantic.json_schema import WithJsonSchema

from netsync.core.units import parse_length, parse_tick, parse_time

_LONGEST = 1e12  # seconds; keeps sums and ratios of times finite


class Table(BaseModel):
    """A table of a scenario. Each field's docstring becomes its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Only what differs from the defaults, or a notebook would show a page of them."""
        fields = type(self).model_fields
        return ((key, value) for key, value in self if value != fields[key].default)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Give a number.")
    return value


def with_home(path: str | Path) -> Path:
    """Expand `~` and `~user`. A name such as `~$book.xlsx`, which is no user's, stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (`Path.expanduser` would raise)


def _beside_the_scenario(path: Path, info: ValidationInfo) -> Path:
    folder = Path((info.context or {}).get("folder", ""))
    found = folder / with_home(path)
    # A scenario written on Windows may separate folders with backslashes.
    return (found if os.path.lexists(found) else folder / str(path).replace("\\", "/")).absolute()


_NUMBER = BeforeValidator(_not_a_flag)
_TIME = BeforeValidator(parse_time)
_TIME_SCHEMA = WithJsonSchema({"type": ["number", "string"], "format": "time-span"})
_LENGTH_SCHEMA = WithJsonSchema({"type": ["number", "string"], "format": "length"})

Number: TypeAlias = Annotated[float, _NUMBER]
NonNegative: TypeAlias = Annotated[float, Field(ge=0), _NUMBER]
Positive: TypeAlias = Annotated[float, Field(gt=0), _NUMBER]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1), _NUMBER]
Whole: TypeAlias = Annotated[int, Field(ge=0, lt=2**63), _NUMBER]
Count: TypeAlias = Annotated[int, Field(ge=1, lt=2**63), _NUMBER]
Time: TypeAlias = Annotated[float, Field(ge=0, le=_LONGEST), _TIME, _TIME_SCHEMA]
Span: TypeAlias = Annotated[float, Field(gt=0, le=_LONGEST), _TIME, _TIME_SCHEMA]
Tick: TypeAlias = Annotated[
    float, Field(ge=0, le=_LONGEST), BeforeValidator(parse_tick), _TIME_SCHEMA
]
Length: TypeAlias = Annotated[float, Field(gt=0), BeforeValidator(parse_length), _LENGTH_SCHEMA]
File: TypeAlias = Annotated[Path, AfterValidator(_beside_the_scenario)]
