"""What a scenario can say about nodes that move."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from netsync.scenario.fields import Count, File, Length, Number, Table, Time

_FASTEST = 1e5  # m/s


class MobilityTable(Table):
    """Moving nodes, with `[clocks]`. Their links follow from where they are at each moment."""

    kind: Literal["random-waypoint", "trace"] = "random-waypoint"
    """`trace` reads `path`, and is implied by it."""
    speed: tuple[Number, Number] = (0.5, 1.5)
    """Least and greatest speed in m/s, or one speed. Each leg draws its own between them."""
    pause: Time = 0.0
    """How long a node rests at each waypoint."""
    area: tuple[Length, Length] | None = None
    """Width and height of the field. By default, the rectangle around the topology's layout."""
    path: File | None = None
    """An ns-2, BonnMotion or Cooja trace, or a table of `time,node,x,y`."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""
    neighbors: Annotated[Count, Field(le=4096)] = 32
    """Slots in a node's neighbour table, which it fills by hearing."""

    @model_validator(mode="before")
    @classmethod
    def _path_implies_trace(cls, keys: Any) -> Any:
        return {"kind": "trace", **keys} if isinstance(keys, dict) and keys.get("path") else keys

    @field_validator("speed", mode="before")
    @classmethod
    def _one_speed_or_two(cls, speed: Any) -> Any:
        if not isinstance(speed, list | tuple):
            return speed, speed
        if len(speed) != 2:
            raise ValueError("give one speed in m/s, or the least and the greatest: [0.5, 1.5].")
        return speed

    @field_validator("speed")
    @classmethod
    def _speeds_are_possible(cls, speed: tuple[float, float]) -> tuple[float, float]:
        least, greatest = speed
        if least < 0 or greatest < 0:
            raise ValueError(f"{min(speed):g} m/s is negative. Give speeds above zero.")
        if least > greatest:
            raise ValueError(f"the least speed comes first. Write [{greatest:g}, {least:g}].")
        if least == 0:
            raise ValueError(
                "with speeds from zero, nodes get stuck on slow legs and the network slows for "
                "ever. Give a least speed above zero."
            )
        if greatest > _FASTEST:
            raise ValueError(f"{greatest:g} m/s is too fast. Give at most {_FASTEST:,.0f}.")
        return speed

    @model_validator(mode="after")
    def _keys_go_with_the_kind(self) -> Self:
        if self.kind == "trace" and self.path is None:
            raise ValueError('kind = "trace" needs a file. Set mobility.path.')
        foreign = ("speed", "pause", "area") if self.kind == "trace" else ("path", "columns")
        for key in foreign:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} does not apply to the kind '{self.kind}'. Remove it.")
        return self
