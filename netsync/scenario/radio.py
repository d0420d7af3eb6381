"""What a scenario can say about the radio: its medium, and the power that it draws."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field, model_validator

from netsync.scenario.fields import Count, NonNegative, Number, Positive, Span, Table, Whole

Decibels: TypeAlias = Annotated[Number, Field(ge=-200, le=200)]

# At 0 dBm, from the data sheets' currents. The first is the default.
PRESETS: dict[str, dict[str, float]] = {
    "cc2420": {"volts": 3.3, "send_mw": 57.4, "receive_mw": 62.0, "sleep_mw": 0.066},
    "nrf52840": {"volts": 3.0, "send_mw": 19.2, "receive_mw": 19.6, "sleep_mw": 0.009},
}
PROPAGATION_KEYS = (
    "tx_power_dbm",
    "noise_dbm",
    "cca_threshold_dbm",
    "path_loss_db",
    "path_loss_exponent",
    "shadowing_db",
    "cutoff_db",
)


class RadioTable(Table):
    """An IEEE 802.15.4 radio at 2.4 GHz."""

    medium: Literal["independent", "shared"] = "independent"
    """`shared`: frames take time on the air, contend by CSMA/CA, and interfere."""
    tx_power_dbm: Decibels = 0.0
    """Power on the air. It sets the reach, and leaves `send_mw` as it is."""
    noise_dbm: Decibels = -100.0
    """The receiver's noise floor."""
    cca_threshold_dbm: Decibels = -90.0
    """The channel counts as busy above this power, and while a frame is being received."""
    path_loss_db: Decibels = 40.0
    """Loss at 1 m."""
    path_loss_exponent: Annotated[Number, Field(ge=1, le=10)] = 3.0
    """The loss grows by ten times this, in dB, for each tenfold distance."""
    shadowing_db: Annotated[NonNegative, Field(le=30)] = 4.0
    """Standard deviation of a further loss, which each pair of nodes keeps for the whole run."""
    cutoff_db: Annotated[NonNegative, Field(le=200)] = 18.0
    """Signals that would be this far below the noise, before shadowing, are left out."""
    queue: Annotated[Count, Field(le=1024)] = 8
    """Broadcasts that a node can hold for the channel. It drops further ones."""
    byte_time: Span = 32e-6
    """Time on the air for one byte."""
    frame_overhead: Whole = 17
    """Bytes of preamble, header and checksum in each frame."""
    preset: Literal["cc2420", "nrf52840"] | None = None
    """A chip's voltage and powers, by default a CC2420's. A key that is set overrides it."""
    volts: Positive = 3.3
    """Supply voltage, which turns power into the battery's current."""
    send_mw: NonNegative = 57.4
    """Power while sending, in milliwatts."""
    receive_mw: NonNegative = 62.0
    """Power while receiving or listening, in milliwatts."""
    sleep_mw: NonNegative = 0.066
    """Power while asleep, in milliwatts."""
    listening: Literal["always", "scheduled", "low-power"] = "always"
    """When the receiver is on. By default `scheduled` with `[clocks]`, and else `always`. This
    decides the power, and changes no message's fate."""
    wake_interval: Span = 0.125
    """How often a node that is not `always` listening wakes to look for traffic."""
    battery_mah: Positive = 2500.0
    """Each node's charge. The default is that of two AA cells."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or not isinstance(keys.get("preset"), str):
            return keys
        return PRESETS.get(keys["preset"], {}) | keys

    @property
    def is_shared(self) -> bool:
        return self.medium == "shared"

    @property
    def preset_keys(self) -> list[str]:
        """Those that hold the preset's own value."""
        preset = PRESETS[self.preset or "cc2420"]
        return [key for key, value in preset.items() if getattr(self, key) == value]
