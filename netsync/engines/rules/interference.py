"""Signals at one receiver: their sum, the frame that it locks on, and that frame's bit errors.

A signal begins and ends everywhere at once: light crosses its whole reach in a tenth of a symbol.
"""

from netsync.engines.rules.state import NOBODY, Antenna, Receiver, Signal, Simulation
from netsync.world.radio.ieee802154 import LOCK_SINR, log_byte_survival


def signal_starts(sim: Simulation, signal: Signal, frame: int) -> None:
    """An idle receiver locks on a frame that is strong enough, and never switches to another."""
    antenna, receiver = sim.antennas[signal.receiver], sim.receivers[signal.receiver]
    if antenna.decoding:
        _close_stretch(sim, antenna, receiver)
    elif (
        signal.power > LOCK_SINR * (1 + antenna.power)
        and not antenna.locked
        and sim.time >= receiver.deaf_until
    ):
        antenna.locked, antenna.decoding, receiver.locked_on = True, signal.linked, frame
        receiver.signal, receiver.since, receiver.log_survival = signal.power, sim.time, 0.0
    antenna.power += signal.power
    antenna.signals += 1


def signal_ends(sim: Simulation, address: int, power: float, frame: int) -> None:
    antenna, receiver = sim.antennas[address], sim.receivers[address]
    if antenna.decoding:
        _close_stretch(sim, antenna, receiver)
    antenna.last_busy = sim.time if is_busy(sim, antenna) else antenna.last_busy
    if antenna.locked and receiver.locked_on == frame:
        antenna.locked, antenna.decoding, receiver.locked_on = False, False, NOBODY
        receiver.last_frame, receiver.last_signal = frame, receiver.signal
        receiver.last_log_survival = receiver.log_survival
    antenna.signals -= 1
    # Silence is exactly zero, so that rounding cannot build up.
    antenna.power = antenna.power - power if antenna.signals else 0.0


def is_busy(sim: Simulation, antenna: Antenna) -> bool:
    return antenna.locked | (antenna.power > sim.radio_model.cca_threshold)


def _close_stretch(sim: Simulation, antenna: Antenna, receiver: Receiver) -> None:
    """Count the bit errors of the stretch of constant interference that ends now."""
    sinr = receiver.signal / (1 + max(0.0, antenna.power - receiver.signal))
    byte_count = (sim.time - receiver.since) / sim.radio_model.byte_time
    receiver.log_survival += byte_count * log_byte_survival(sim.survival_table, sinr)
    receiver.since = sim.time
