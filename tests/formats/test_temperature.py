import numpy as np
import pytest

from netsync.core.errors import InputError
from netsync.formats.temperature import read_temperature


@pytest.mark.parametrize(
    ("text", "time_unit"),
    [
        ("time,temperature\n100,20\n130,\n160,24\n160,26\n", None),
        ("100 20\n160 25\n", None),
        ("Time (min);Temp (°F)\n1;68,0\n2;77,0\n", None),
        ("timestamp,temp_K\n2024-01-31T23:59:30Z,293.15\n2024-02-01T00:00:30Z,298.15\n", None),
        ("time_ms,temperature\n1706702400000,20 °C\n1706702460000,25 °C\n", 0.001),
        ("ASN,temperature ℃\n50,20\n6050,25\n", 0.01),
    ],
)
def test_a_log_becomes_seconds_and_celsius(file, text, time_unit):
    np.testing.assert_allclose(
        read_temperature(file(text), time_unit=time_unit), [[0, 60], [20, 25]]
    )


@pytest.mark.parametrize(
    ("text", "time_unit", "message"),
    [
        ("slot,temp\n1,20\n", None, "clocks.temperature.time_unit"),
        ("time_ms,temp\n1,20\n", 1, "a unit of its own"),
        ("time,temp\n2024-01-31,20\n", 1, "a unit of its own"),
        ("time,temp\n1,20\n", 0, "above zero"),
        ("time,temp\n5,20\n4,20\n", None, "line 3.*earlier than the row before"),
        ("time,temp\n1,293\n", None, r"line 2.*temperature \(K\)"),
    ],
)
def test_a_doubtful_log_is_refused(file, text, time_unit, message):
    with pytest.raises(InputError, match=message):
        read_temperature(file(text), time_unit=time_unit)


def test_the_climate_chamber_log(data):
    path = data / "clocks" / "chamber-temperature.csv"
    slots, celsius = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    expected = [(slots - slots[0]) / 100, celsius]
    np.testing.assert_allclose(read_temperature(path, time_unit=0.01), expected)
