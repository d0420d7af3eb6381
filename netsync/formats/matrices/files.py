"""Opening a file that may hold a matrix."""

import re

from netsync.core.errors import InputError
from netsync.formats.matrices.arrays import is_array_file, read_array_file
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.matrices.matrix_market import is_matrix_market, read_matrix_market
from netsync.formats.table.header import Choices
from netsync.formats.text import Document, PathLike, as_documents, read_bytes

_OCTAVE_COMPLEX = re.compile(r"(?m)^# type: (sparse|complex) (complex )?matrix$")


def read_matrix_or_documents(path: PathLike, columns: Choices | None) -> Matrix | list[Document]:
    """The matrix in a NumPy, MATLAB or Matrix Market file, or else the text of the file.

    Of several arrays in a file, `columns = {"matrix": NAME}` chooses one.
    """
    content = read_bytes(path)
    if is_array_file(content):
        _refuse_columns(path, columns, but="matrix")
        return read_array_file(content, str(path), str((columns or {}).get("matrix", "")))
    sheets = as_documents(content, str(path))
    if is_matrix_market(sheets[0]):
        _refuse_columns(path, columns)
        return read_matrix_market(sheets[0])
    if _OCTAVE_COMPLEX.search(sheets[0].text, 0, 10_000):
        raise InputError(f"{path} is in Octave's text format, which is not read. Save it with -v7.")
    return sheets


def _refuse_columns(path: PathLike, columns: Choices | None, but: str = "") -> None:
    for role in (role for role in columns or () if role != but):
        raise InputError(f"{path} holds a matrix, which has no column '{role}'. Remove the option.")
