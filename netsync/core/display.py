"""How results show themselves in a notebook: as tables of plain text, and as plots."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self, cast

from netsync.core.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

ABSENT = "–"  # stands for a figure that does not apply
_PREVIEWED_ROWS = 8


@dataclass(frozen=True)
class Table:
    """Cells of plain text, for the terminal, the page and a notebook alike."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1  # how many leading columns name the row

    @classmethod
    def preview(
        cls, title: str, columns: Mapping[str, Collection[Any]], note: str = "", labels: int = 1
    ) -> Self:
        """The first rows of a long table."""
        rows = [
            [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in islice(zip(*columns.values(), strict=True), _PREVIEWED_ROWS)
        ]
        if (count := len(next(iter(columns.values())))) > len(rows):
            note += f" These are the first {len(rows)} of {count:,} rows: to_dataframe() has all."
        return cls(title, list(columns), rows, note.strip(), labels)


def as_dataframe(tables: Mapping[str, Mapping[str, Collection[Any]]], name: str) -> "pd.DataFrame":
    """The named one of a result's tables."""
    import pandas as pd

    if name not in tables:
        raise InputError(f"This result has no table '{name}'. {suggest(str(name), tables)}")
    return pd.DataFrame(tables[name]).infer_objects()


def notebook_html(
    heading: str, *parts: Table | str, warnings: Sequence[str] = (), notes: Sequence[str] = ()
) -> str:
    """Tables and sentences for `_repr_html_`. Whatever the text holds, it stays text."""
    blocks = [f"<p><strong>{_text(heading)}</strong></p>"]
    blocks += [f"<p><strong>Warning:</strong> {_text(warning)}</p>" for warning in warnings]
    blocks += [_table(part) if isinstance(part, Table) else _paragraph(part) for part in parts]
    blocks += [_remark(note) for note in notes]
    # Without these classes Jupyter would typeset whatever stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


class Plottable:
    """Gives a result its figures. `report/plotting.py` says which a result has."""

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes, which are also those of the report's figure files."""
        return [chart.name for chart in _plotting().charts_of(self)]

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of `plots`, by default the first, in your current Matplotlib style.

        It is drawn on `ax`, or else in a new pyplot figure. Returns the axes.
        """
        plotting = _plotting()
        return cast("Axes", plotting.draw_named(plotting.charts_of(self), name, ax))


def _plotting() -> ModuleType:
    # Found by name on first use, as pandas finds its plotting backend, so that a result needs
    # neither the report nor Matplotlib until it is drawn.
    return import_module("netsync.report.plotting")


def _text(text: str) -> str:
    # Jupyter looks for formulas within one text node, so a span keeps each dollar sign apart.
    return escape(text).replace("$", "<span>$</span>")


def _paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>" if text else ""


def _remark(text: str) -> str:
    return f'<p style="opacity: 0.75"><small>{_text(text)}</small></p>' if text else ""


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if k < table.labels else "right" for k in range(len(cells)))
        pairs = zip(sides, map(_text, cells), strict=True)
        inner = "".join(f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)
        return f"<tr>{inner}</tr>"

    header = [table.header[0] or table.title, *table.header[1:]]
    body = "".join(row("td", cells) for cells in table.rows)
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>" + _remark(
        table.note
    )
