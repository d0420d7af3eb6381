"""Signals at one receiver: their sum, the frame that it locks on, and that frame's bit errors.

A signal begins and ends everywhere at once: light crosses its whole reach in a tenth of a symbol.
"""

from netsync.engines.rules.state import NOBODY, Receiver, Signal, Simulation
from netsync.world.radio.ieee802154 import LOCK_SINR, log_byte_survival


def signal_starts(sim: Simulation, signal: Signal, frame: int) -> None:
    """An idle receiver locks on a frame that is strong enough, and never switches to another."""
    receiver = sim.receivers[signal.receiver]
    if receiver.decoding:
        _close_stretch(sim, receiver)
    elif (
        signal.power > LOCK_SINR * (1 + receiver.power)
        and receiver.locked_on == NOBODY
        and sim.time >= receiver.deaf_until
    ):
        receiver.locked_on, receiver.decoding = frame, signal.linked
        receiver.signal, receiver.since, receiver.log_survival = signal.power, sim.time, 0.0
    receiver.power += signal.power
    receiver.signals += 1


def signal_ends(sim: Simulation, receiver: Receiver, power: float, frame: int) -> None:
    if receiver.decoding:
        _close_stretch(sim, receiver)
    receiver.last_busy = sim.time if is_busy(sim, receiver) else receiver.last_busy
    if receiver.locked_on == frame:
        receiver.locked_on, receiver.decoding = NOBODY, False
        receiver.last_frame, receiver.last_signal = frame, receiver.signal
        receiver.last_log_survival = receiver.log_survival
    receiver.signals -= 1
    # Silence is exactly zero, so that rounding cannot build up.
    receiver.power = receiver.power - power if receiver.signals else 0.0


def is_busy(sim: Simulation, receiver: Receiver) -> bool:
    return (receiver.locked_on != NOBODY) | (receiver.power > sim.radio_model.cca_threshold)


def _close_stretch(sim: Simulation, receiver: Receiver) -> None:
    """Count the bit errors of the stretch of constant interference that ends now."""
    sinr = receiver.signal / (1 + max(0.0, receiver.power - receiver.signal))
    byte_count = (sim.time - receiver.since) / sim.radio_model.byte_time
    receiver.log_survival += byte_count * log_byte_survival(sim.survival_table, sinr)
    receiver.since = sim.time
