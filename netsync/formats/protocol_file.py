"""A user's own protocols, from a Python file that the user names: `FILE.py` or `FILE.py:NAME`."""

import hashlib
import inspect
import os
import re
import shlex
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

from netsync.core.errors import InputError, suggest
from netsync.formats.text import read_text
from netsync.protocols.interface import Protocol
from netsync.protocols.registry import FOR_CLOCKS, FOR_PHASES, is_built_in

ProtocolSource: TypeAlias = Protocol | str | os.PathLike[str]

_SOURCE = re.compile(r"(?P<file>.+\.py)(?::(?P<name>.+))?", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class ProtocolOrigin:
    """Where a user's protocol came from, so that a saved result can say how to repeat it."""

    name: str
    source: str | None = None  # FILE.py:NAME; None for an object given in Python
    sha256: str | None = None  # of that file's text


class OwnProtocol(NamedTuple):
    protocol: Protocol
    origin: ProtocolOrigin


def own_protocols(given: object) -> list[OwnProtocol]:
    """From what `protocol=` or `--protocol` was given: protocols, names of files, or nothing."""
    entries = given if isinstance(given, list | tuple) else [] if given is None else [given]
    found: dict[str, OwnProtocol] = {}
    for own in (own for entry in entries for own in _from_entry(entry)):
        if found.setdefault(own.origin.name, own) is not own:
            raise InputError(
                f"protocol: two of those given have the name '{own.origin.name}'. "
                "Give each a name of its own, and give it once."
            )
    return list(found.values())


def one_own_protocol(given: object) -> OwnProtocol | None:
    found = own_protocols(given)
    if len(found) > 1:
        raise InputError(
            f"protocol: a run takes one, and these are {', '.join(o.origin.name for o in found)}. "
            "Choose one, as in FILE.py:NAME, or compare them in a sweep."
        )
    return found[0] if found else None


def how_to_repeat(command: str, origins: Sequence[ProtocolOrigin]) -> str:
    """A comment for the top of a saved scenario, which itself never names code to import."""
    if not origins:
        return ""
    names = ", ".join(origin.name for origin in origins)
    lines = [f"This needs code of your own ({names}). To repeat it, in this folder:"]
    if all(origin.source for origin in origins):
        options = (f"--protocol {shlex.quote(str(origin.source))}" for origin in origins)
        lines.append(f"    netsync {command} scenario.toml {' '.join(options)} --out again")
    else:
        lines.append(f'    netsync.{command}("scenario.toml", protocol=...)')
    lines += [f"The file of {o.name} had the SHA-256 {o.sha256}." for o in origins if o.sha256]
    # A line break in a name would end the comment.
    printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    return "".join(f"# {line}\n" for line in printable) + "\n"


def _from_entry(entry: object) -> list[OwnProtocol]:
    if isinstance(entry, Protocol):
        return [OwnProtocol(entry, ProtocolOrigin(entry.name))]
    if not isinstance(entry, str | os.PathLike):
        problem = f"this takes a netsync.protocols.Protocol, not {type(entry).__name__}"
    elif parts := _SOURCE.fullmatch(os.fspath(entry)):
        return _from_file(Path(parts["file"]), parts["name"])
    else:
        problem = f"'{entry}' is not FILE.py or FILE.py:NAME"
    raise InputError(f"protocol: {problem}. For a built-in one, set the key protocol.name.")


def _from_file(path: Path, wanted: str | None) -> list[OwnProtocol]:
    """`wanted` is a variable of the file or a protocol's name. Without it, all that it defines."""
    text = read_text(path)
    variables = {
        variable: value
        for variable, value in _execute(path, text).items()
        if isinstance(value, Protocol) and not is_built_in(value)
    }
    if not variables:
        raise InputError(
            f"{path} defines no protocol. Assign a netsync.protocols.Protocol to a variable at "
            "the top level of the file."
        )
    if wanted in variables:
        variables = {wanted: variables[wanted]}
    elif wanted:
        names = dict.fromkeys([*variables, *(each.name for each in variables.values())])
        variables = {variable: each for variable, each in variables.items() if each.name == wanted}
        if not variables:
            raise InputError(f"{path} has no protocol '{wanted}'. {suggest(wanted, names)}")
    for each in variables.values():
        if each.name in (FOR_CLOCKS if each.for_clocks else FOR_PHASES):
            raise InputError(
                f"{path}: '{each.name}' is the name of a built-in protocol, so results would pass "
                f'for that one\'s. Give it a name of its own, such as name="my-{each.name}".'
            )
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    distinct = {id(each): (variable, each) for variable, each in reversed(variables.items())}
    return [
        OwnProtocol(each, ProtocolOrigin(each.name, f"{path.absolute()}:{variable}", digest))
        for variable, each in reversed(distinct.values())
    ]


def _execute(path: Path, text: str) -> dict[str, Any]:
    module = ModuleType(f"netsync_protocol_{path.stem.replace('.', '_')}")
    module.__file__ = file = str(path.absolute())
    try:
        with _as_a_script(module, path.absolute().parent):
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        where = path if error.filename == file else error.filename
        raise InputError(f"{where}, line {error.lineno}: {error.msg}. Mend it there.") from error
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        where = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(
            f"{where}: {type(error).__name__}: {error}. Mend it there. Code that is not for "
            'netsync to run belongs under `if __name__ == "__main__":`.'
        ) from error
    return vars(module)


@contextmanager
def _as_a_script(module: ModuleType, folder: Path) -> Iterator[None]:
    """Let the file import its neighbours, and afterwards forget it and them.

    Code that cannot be imported is sent to workers whole, so they need none of these files.
    """
    before, search_path = set(sys.modules), list(sys.path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path[:] = search_path
        own = [name for name in sys.modules.keys() - before if _lies_in(folder, name)]
        for name in own:
            _evaluate_annotations(sys.modules[name])
        for name in own:
            del sys.modules[name]


def _lies_in(folder: Path, name: str) -> bool:
    """Whether a module is a source file in the folder, or in a package there."""
    package, file = name.partition(".")[0], getattr(sys.modules[name], "__file__", None) or ""
    inside = Path(file).parent == folder or Path(file).is_relative_to(folder / package)
    return inside and file.lower().endswith(".py") and package != "netsync"


def _evaluate_annotations(module: ModuleType) -> None:
    """Annotations written as text can be understood only while their module can be found."""
    for value in vars(module).values():
        if isinstance(value, type) and value.__module__ == module.__name__:
            with suppress(NameError, TypeError, AttributeError):
                value.__annotations__ = inspect.get_annotations(value, eval_str=True)
