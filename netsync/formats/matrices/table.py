"""A square matrix written as a table, perhaps with the nodes' names above it and beside it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from netsync.core.errors import InputError
from netsync.core.types import Floats
from netsync.formats.matrices.matrix import Matrix, with_numbered_rows
from netsync.formats.table.labels import comparable
from netsync.formats.table.layout import rows_of_cells
from netsync.formats.table.numbers import MISSING, CellError, find_notation, is_number, parse_block
from netsync.formats.table.workbook import require_calculated
from netsync.formats.text import Document
from netsync.formats.wording import counted, listed

_TITLE_ROWS = 20
_CELLS_FOR_A_SLIP = 20  # with no more than one word among so many, a table is meant as numbers
_WIDEST_POSITIONS = 4  # node x y z


class Grid(NamedTuple):
    """The cells of a table that has about as many rows as columns."""

    document: Document
    separator: str
    lines: list[int]
    rows: list[list[str]]
    titles: list[str]


def read_grid(document: Document) -> Grid | None:
    """None for a table that is too long to be a matrix, of which only the start is read."""
    separator, numbered = rows_of_cells(document)
    rows = list(islice(numbered, _TITLE_ROWS))
    rows += islice(numbered, 2 * max((len(cells) for _, cells in rows), default=0))
    if next(numbered, None):
        return None
    titles = []
    while len(rows) > 1 and _is_title(rows[0][1], len(rows[-1][1])):
        titles.append(" ".join(filter(None, rows.pop(0)[1])))
    cells = [row for _, row in rows]
    if len(cells) < 3:
        return None
    if len(cells[0]) == len(cells[1]) - 1:  # R writes no corner
        cells[0] = ["", *cells[0]]
    used = [k for k in range(max(map(len, cells))) if any(any(row[k : k + 1]) for row in cells)]
    cells = [row[used[0] : used[-1] + 1] for row in cells] if used else cells
    return Grid(document, separator, [line for line, _ in rows], cells, titles)


def labelled_matrix(grid: Grid) -> Matrix | None:
    """The matrix whose rows and columns have the same names, in any order."""
    (_, *above), *rows = grid.rows
    names, beside = list(map(comparable, above)), [comparable(row[0]) for row in rows]
    if is_number(grid.rows[0][0]):  # then the first row holds values, not names
        return None
    if sorted(names) != sorted(beside) or len(set(names) - {""}) < len(names):
        _refuse_if_misnamed(grid, names, beside)
        return None
    values = _values(grid, first_row=1, first_column=1)
    row_of = {name: row for row, name in enumerate(beside)}
    return _matrix(grid, values[[row_of[name] for name in names]], names)


def bare_matrix(grid: Grid) -> Matrix | None:
    """The matrix with names on one side or none, if its values show that it is one."""
    height, width = len(grid.rows), len(grid.rows[0])
    first_row, first_column = int(height == width + 1), int(width == height + 1)
    body = [row[first_column:] for row in grid.rows[first_row:]]
    words = sum(not _are_numbers([cell]) for row in body if not _are_numbers(row) for cell in row)
    if width < 3 or words > width * height // _CELLS_FOR_A_SLIP:
        return None
    names = grid.rows[0] if first_row else [row[0] for row in grid.rows] if first_column else []
    if abs(height - width) > 1 or len(set(names) - {""}) < len(names) or not _could_be_names(names):
        _refuse_if_misshapen(grid)
        return None
    if any(len(row) != width for row in grid.rows) and width <= _WIDEST_POSITIONS:
        return None
    values = _values(grid, first_row, first_column)
    is_symmetric = np.array_equal(values, values.T)
    first = [row[0] for row in grid.rows[first_row:]]
    could_be_positions = not first_row and width <= _WIDEST_POSITIONS and len(set(first)) == height
    are_shares = bool(((values >= 0) & (values <= 1)).all())
    if could_be_positions and (first_column or not (is_symmetric or (values[:, 0] % 1).any())):
        return None
    if is_symmetric or are_shares or not values.diagonal().any():
        return _matrix(grid, values, list(map(comparable, names)))
    return None


def refuse_as_measurements(document: Document) -> None:
    """Advice on naming its columns would turn a matrix into nonsense."""
    grid = read_grid(document)
    if grid and len(grid.rows[0]) > 3 and (labelled_matrix(grid) or bare_matrix(grid)):
        raise InputError(
            f"{document.name} is a square matrix, which as a table is read only as a topology. "
            "Write a row i,j,phase for each pair, or save the Hermitian matrix exp(1j·phase) as "
            ".npy, .mat or .mtx."
        )


def _is_title(cells: Sequence[str], width: int) -> bool:
    filled = list(filter(None, cells))
    return not _are_numbers(filled[:1]) and (len(filled) == 1 or len(cells) < width - 1)


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(is_number(cell) or cell.lower() in MISSING for cell in set(cells))


def _could_be_names(cells: Sequence[str]) -> bool:
    """Words, or whole numbers that rise as an index does."""
    if not _are_numbers(cells):
        return True
    return all(map(str.isdecimal, cells)) and sorted(cells, key=int) == list(cells)


def _refuse_if_misnamed(grid: Grid, names: Sequence[str], beside: Sequence[str]) -> None:
    shared = ({name.lower() for name in names} & {name.lower() for name in beside}) - {""}
    if len(shared) > max(1, len(names) / 2) and any(map(is_number, grid.rows[1][1:])):
        above, left = Counter(names), Counter(beside)
        raise InputError(
            f"{grid.document.name} looks like an adjacency matrix, but its rows do not match its "
            f"columns in {listed((above - left) + (left - above))}. Give each node one of each."
        )


def _refuse_if_misshapen(grid: Grid) -> None:
    """Read as links, the first two columns of a damaged matrix would give the nodes 0 and 1."""
    diagonal = [cell for k, row in enumerate(grid.rows) for cell in row[k : k + 1]]
    is_hollow = all(re.fullmatch(r"0[.,]?0*(e.00)?", cell) for cell in diagonal)
    is_binary = all(cell in ("0", "1") for row in grid.rows for cell in row)
    if is_binary or (is_hollow and len(diagonal) > _WIDEST_POSITIONS):
        raise InputError(
            f"{grid.document.name} looks like an adjacency matrix, but has "
            f"{counted(len(grid.rows), 'row')} and {len(grid.rows[0])} columns. "
            "Give a row and a column for each node."
        )


def _values(grid: Grid, first_row: int, first_column: int) -> Floats:
    """The entries, with zero for an empty cell."""
    document, size = grid.document, len(grid.rows) - first_row
    require_calculated(document.text, document.name)
    rows = [row[first_column:] for row in grid.rows[first_row:]]
    blocks = ["\0".join(row) for row in rows]
    notation, values = find_notation(blocks, grid.separator), np.empty((size, size))
    for index, line in enumerate(grid.lines[first_row:]):
        if len(rows[index]) != size:
            raise document.error(
                line,
                f"this row of the matrix has {len(rows[index])} entries, not {size}. "
                "Give one for each node.",
            )
        try:
            values[index] = parse_block(blocks[index], notation, 0)[1]
        except CellError as error:
            cell = rows[index][error.row]
            problem = error.problem if is_number(cell) else f"{listed([cell])} is not a number."
            raise document.error(line, f"{problem} Put 0 where there is no link.") from None
    return np.nan_to_num(values)


def _matrix(grid: Grid, values: Floats, names: Sequence[str]) -> Matrix:
    source = grid.document.name
    notes = [*grid.document.notes, "The table is an adjacency matrix."]
    if grid.titles:
        notes.append(f"Left out what stands above the table: {listed(grid.titles)}.")
    if names:
        return Matrix(source, coo_array(values), names, tuple(notes))
    return with_numbered_rows(source, coo_array(values), 0, notes)
