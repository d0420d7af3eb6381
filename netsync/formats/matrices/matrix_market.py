"""Matrix Market files."""

import io
import re

import numpy as np
from scipy.sparse import coo_array

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.types import Floats
from netsync.formats.matrices.matrix import Matrix, with_numbered_rows
from netsync.formats.text import Document

_BANNER = re.compile(
    r"(?i)\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(pattern|real|double|integer|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b"
)


def is_matrix_market(document: Document) -> bool:
    return bool(re.match(r"(?i)\s*%%?MatrixMarket", document.text))


def read_matrix_market(document: Document) -> Matrix:
    """Not `scipy.io.mmread`, which takes the memory that the header asks for before any check."""
    banner = _BANNER.match(document.text)
    if banner is None or (banner[1].lower(), banner[2].lower()) == ("array", "pattern"):
        example = "%%MatrixMarket matrix coordinate pattern symmetric"
        raise document.error(1, f"the banner is not understood. Write it like '{example}'.")
    storage, field, symmetry = (word.lower() for word in banner.groups())
    sparse = storage == "coordinate"
    number, line = next(
        (each for each in document.lines() if not each[1][0].lstrip().startswith("%")), (1, banner)
    )
    sizes = line[0].split()
    if len(sizes) != 2 + sparse or not all(re.fullmatch(r"\d{1,18}", size) for size in sizes):
        raise document.error(number, "the matrix's sizes must follow the banner. Add them.")
    size = int(sizes[0])
    if not size:
        raise document.error(number, "the matrix has no rows. Check that it is the right file.")
    if size != int(sizes[1]):
        raise document.error(
            number, "the matrix is not square. Give a row and a column for each node."
        )
    limits.require_within(size, limits.MAX_NODES, "nodes", document.name, "Use a part of it.")

    above = 1 if symmetry == "skew-symmetric" else 0  # which leaves out the diagonal
    in_full = size * size if symmetry == "general" else size * (size + 1) // 2 - above * size
    expected = int(sizes[2]) if sparse else in_full
    limits.require_within(expected, 2 * limits.MAX_LINKS, "entries", document.name, "Use a part.")
    width = 2 * sparse + {"pattern": 0, "complex": 2}.get(field, 1)
    entries = _entries(document, number, document.text[line.end() :], width)
    if len(entries) != expected:
        raise InputError(
            f"{document.name} declares {expected:,} entries but has {len(entries):,}. "
            "Check that it is whole."
        )
    if sparse:
        ends = entries[:, :2].T
        for row, column in ends.T[((ends < 1) | (ends > size) | (ends % 1 != 0)).any(axis=0)][:1]:
            raise InputError(
                f"{document.name}: the entry at {row:g} {column:g} is outside the matrix, whose "
                f"rows count from 1 to {size}. Correct it."
            )
        i, j = ends.astype(np.int64) - 1
    elif symmetry == "general":
        j, i = np.divmod(np.arange(expected), size)
    else:
        j, i = np.triu_indices(size, above)
    values = np.ones(expected) if field == "pattern" else entries[:, 2 * sparse]
    if field == "complex":
        values = values + 1j * entries[:, -1]
    if symmetry != "general":  # only one triangle is stored
        off = i != j
        mirrored = {"symmetric": values, "skew-symmetric": -values, "hermitian": values.conj()}
        i, j = np.append(i, j[off]), np.append(j, i[off])
        values = np.append(values, mirrored[symmetry][off])
    matrix = coo_array((values, (i, j)), shape=(size, size))
    return with_numbered_rows(document.name, matrix, first=1, notes=document.notes)


def _entries(document: Document, first_line: int, body: str, width: int) -> Floats:
    if not re.search(r"(?m)^[^\S\n]*[^%\s]", body):
        return np.empty((0, width))
    if (entries := _numbers(body, width)) is not None:
        return entries
    # Halving finds the line at fault as quickly as the file was read.
    lines = body.split("\n")
    while len(lines) > 1:
        half = len(lines) // 2
        if _numbers("\n".join([*lines[:half], "0 " * width]), width) is None:
            lines = lines[:half]
        else:
            lines, first_line = lines[half:], first_line + half
    raise document.error(first_line, f"an entry must be {width} finite numbers. Correct it.")


def _numbers(text: str, width: int) -> Floats | None:
    try:
        entries = np.loadtxt(io.StringIO(text), comments="%", ndmin=2)
    except ValueError:
        return None
    return entries if entries.shape[1] == width and np.isfinite(entries).all() else None
