"""What a user is told when a handler of their protocol goes wrong."""

import traceback
from dataclasses import fields
from pathlib import Path
from typing import Any

from netsync.core.errors import InputError

_ENGINES = str(Path(__file__).parent)
_ARGUMENTS = {
    "on_start": "settings, node, links, now",
    "on_timer": "settings, node, links, now",
    "on_message": "settings, node, link, message, now",
    "compose": "settings, node, link, message, now",
    "size": "settings, node, links",
    "estimate": "settings, node, now",
}


def explained(error: Exception, handler: str, node: object, time: float) -> InputError:
    """It is also of the original's type, so that a program can catch either."""
    text = f"protocol: {handler} failed at node {node}, at {time:.9g} s of simulated time"
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith(_ENGINES)]
    outside = [frame for frame in outside if Path(frame.filename).name != "contextlib.py"]
    if frames[-1] in outside:
        text += f" ({frames[-1].filename}, line {frames[-1].lineno})"
        cure = "Mend the handler."
    elif isinstance(error, TypeError) and "positional argument" in str(error):
        cure = f"Write it as {handler}({_ARGUMENTS[handler]})."
    elif "unpack" in str(error):
        cure = "The handler must return NOTHING, wait(…), broadcast() or broadcast_and_wait(…)."
    else:
        cure = "Mend the handler. The simpy engine tells the line."
    message = f"{text}: {type(error).__name__}: {error}. {cure}"
    try:
        both = type("HandlerError", (InputError, type(error)), _PLAIN)
        return both(message)  # type: ignore[no-any-return]
    except TypeError:  # that type cannot be joined with another, or needs other arguments
        return InputError(message)


_PLAIN = {
    "__str__": InputError.__str__,
    "__reduce__": lambda error: (InputError, error.args),  # to cross between processes
}


def require_declared_types(record: Any) -> None:
    """An `int` field of the compiled engine cannot hold a fraction, so neither engine allows it."""
    for field in fields(record):
        value = getattr(record, field.name)
        if field.type in (int, "int") and isinstance(value, float) and value % 1:
            raise InputError(
                f"protocol: {type(record).__name__}.{field.name} is declared int, but holds "
                f"{value:g}. Declare it float."
            )
