"""Writes docs/api.md from docstrings and fields' comments: python tests/docs/api_reference.py

The page is plain Markdown, so it reads the same as a file and on the site.
"""

import ast
import inspect
import re
import sys
import textwrap
from functools import cache
from pathlib import Path

import netsync
from netsync import protocols
from netsync.protocols import wire
from netsync.results.fields import ClockCentralized, ClockDecentralized, Recovery
from netsync.results.schema import quantities
from netsync.solvers.cramer_rao import CramerRao
from netsync.solvers.logs.result import Step
from netsync.solvers.stability.result import PairStability

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
OPENING = """\
# Python API

<!-- Made from the docstrings by `python tests/docs/api_reference.py`. Edit those. -->

Every public name of `netsync`, `netsync.protocols` and `netsync.protocols.wire`. For examples,
see [the notebook tutorial](tutorials/notebook.md) or [your own protocol](tutorials/protocol.md).

Times are seconds and angles are radians. `Floats`, `Indices` and `Mask` are NumPy arrays.
`Seconds` holds times with all their digits: read it with `floats()` or `decimals()`. A `progress`
function is called with the name of a stage and the share of it that is done, or `None`.
"""

# A name is public in the section's module. A class in its place is only ever handed out.
SECTIONS = {
    "Running and reporting": (netsync, ["run", "sweep", "load", "write_report", "InputError"]),
    "Results": (
        netsync,
        ["RunResult", ClockDecentralized, ClockCentralized, Recovery, "SweepResult"],
    ),
    "Measurements and logs": (netsync, ["read_measurements", "Measurements", "Offsets"]),
    "Solving and certifying": (
        netsync,
        [
            *("solve", "Solution", "OffsetFit", Step, "certify", "Certificate"),
            *("passes_paper_test", "cramer_rao", CramerRao),
        ],
    ),
    "Clock stability": (netsync, ["stability", "Stability", PairStability]),
    "Protocols": (
        protocols,
        [
            *("Protocol", "Settings", "ClockSettings", "Node", "Link", "Message", "StampedMessage"),
            *("Action", "NOTHING", "wait", "broadcast", "broadcast_and_wait", "uniform"),
        ],
    ),
    "The wire format": (wire, wire.__all__),
}
HEADINGS = {
    ClockDecentralized: "`RunResult.decentralized`",
    ClockCentralized: "`RunResult.centralized`",
    Recovery: "An item of `RunResult.faults`",
    Step: "An item of `OffsetFit.steps`",
    CramerRao: "The result of `cramer_rao`",
    PairStability: "An item of `Stability.pairs`",
}
ANSWERS = (ClockDecentralized, ClockCentralized)  # whose errors in seconds come first
# Members that only netsync's own layers have a use for.
INTERNAL = re.compile(
    r"_.*|wire_.*|(.*_)?(columns|tables?)|headline|figures|standing|with_remarks|saved|origin"
    r"|protocol_origin|labelled_ends|is_(saved_in|grouped_by_link|robust_optimum)"
)


@cache
def parsed(module_name):
    source = inspect.getsource(sys.modules[module_name])
    return source.splitlines(), ast.parse(source).body


def definition(thing):
    """The last one of that name, which follows any overloads."""
    body = parsed(thing.__module__)[1]
    return [node for node in body if getattr(node, "name", "") == thing.__name__][-1]


def comment_on(node, module_name):
    """The comment at the end of a statement's line, or else those just above it."""
    lines = parsed(module_name)[0]
    text = lines[node.end_lineno - 1].partition("  # ")[2]
    if text and not text.startswith("type:"):
        return text
    above = []
    while (line := lines[node.lineno - 2 - len(above)].strip()).startswith("# "):
        above.append(line[2:])
    return " ".join(reversed(above))


def sentence(text):
    capital = text[:1].upper() if text[:1].isascii() else text[:1]
    return text and capital + text[1:].removesuffix(".") + "."


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *([*row[:-1], sentence(row[-1])] for row in rows)]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def type_of(annotation):
    text = ast.unparse(annotation).replace("'", "")
    text = re.sub(r"^(?:Annotated|ClassVar)\[(.*?)(, Quantity.*)?\]$", r"\1", text)
    return re.sub(r"\b(Settings|Node|Link|Message)T\b", r"\1", text)


def prose(docstring):
    """A docstring as Markdown, with its `Args:` as a table."""
    text, _, arguments = docstring.partition("\nArgs:\n")
    rows = re.findall(r"^(\w+): (.*(?:\n .*)*)", textwrap.dedent(arguments), re.M)
    described = table(["argument", "meaning"], [[f"`{name}`", said] for name, said in rows])
    return [text.strip(), described] if rows else [text.strip()]


def signature(node, name):
    arguments = ast.unparse(node.args)
    arguments = re.sub(r"^(self|cls)(, |$)", "", arguments)
    arguments = re.sub(r"(?<=\S)=", " = ", arguments).replace("'", '"')
    arguments = re.sub(r': "(.*?)"', r": \1", arguments)
    returns = f" -> {type_of(node.returns)}"
    if len(name + arguments + returns) > 80:
        each = re.split(r", (?=[*/]|\w+:)", arguments)
        arguments = "\n" + "".join(f"    {argument},\n" for argument in each)
    return f"```py\n{name}({arguments}){returns}\n```"


def members(kind):
    """By name, each statement that defines one, with its class. A subclass's wins."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("netsync"):
            for node in definition(base).body:
                name = node.target.id if isinstance(node, ast.AnnAssign) else vars(node).get("name")
                if name and not INTERNAL.fullmatch(name):
                    found[name] = node, base
    return found


def class_blocks(kind):
    attributes, methods, labels = [], [], quantities(kind)
    for name, (node, base) in members(kind).items():
        if isinstance(node, ast.AnnAssign):
            said = [comment_on(node, base.__module__)]
            if label := labels.get(name):
                said.insert(0, label.label + f" ({label.unit})" * bool(label.unit))
            meaning = " ".join(map(sentence, said))
            attributes.append([f"`{name}`", f"`{type_of(node.annotation)}`", meaning])
        elif any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
            meaning = inspect.getdoc(getattr(kind, name)) or ""
            attributes.append([f"`{name}`", f"`{type_of(node.returns)}`", meaning])
        elif kind not in HEADINGS:
            said = prose(inspect.getdoc(getattr(kind, name)))
            methods += [signature(node, f"{kind.__name__}.{name}"), *said]
    attributes.sort(key=lambda row: (row[0] == "`plots`", kind in ANSWERS and "_sec" not in row[0]))
    described = [table(["attribute", "type", "meaning"], attributes)] if attributes else []
    return [*prose(inspect.getdoc(kind)), *described, *methods]


def constant_row(name):
    for module_name in ("netsync.protocols.interface", "netsync.protocols.wire.standard"):
        for node in parsed(module_name)[1]:
            if re.match(rf"{name}\b[^\n(]* = ", ast.unparse(node)):
                return [f"`{name}`", comment_on(node, module_name)]
    raise LookupError(name)


def section(title, module, entries):
    constants, blocks = [], []
    for entry in entries:
        thing = getattr(module, entry) if isinstance(entry, str) else entry
        if inspect.isfunction(thing):
            called = signature(definition(thing), f"{module.__name__}.{entry}")
            blocks += [f"### `{entry}`", called, *prose(inspect.getdoc(thing))]
        elif isinstance(thing, type) and module is wire:
            arguments = inspect.signature(thing).parameters.values()
            bare = ", ".join(str(each.replace(annotation=each.empty)) for each in arguments)
            called = f"```py\n{module.__name__}.{entry}({bare})\n```"
            blocks += [f"### `{entry}`", called, *prose(inspect.getdoc(thing))]
        elif isinstance(thing, type):
            blocks += [f"### {HEADINGS.get(thing, f'`{entry}`')}", *class_blocks(thing)]
        else:
            constants.append(constant_row(entry))
    opening = [f"## {title}", f"These are in `{module.__name__}`."][: 1 + (module is not netsync)]
    return opening + [table(["name", "meaning"], constants)] * bool(constants) + blocks


def page():
    blocks = [block for title, held in SECTIONS.items() for block in section(title, *held)]
    return "\n".join([OPENING, "\n\n".join(blocks), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
