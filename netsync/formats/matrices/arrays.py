"""Matrices in NumPy's .npy and .npz, SciPy's sparse .npz, and MATLAB's .mat.

Nothing is ever unpickled, for that would run code from the file.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import IO, NamedTuple

import numpy as np
from scipy import sparse

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.formats.matrices.matrix import Matrix, with_numbered_rows
from netsync.formats.wording import column_option, listed, quoted

_NPY = b"\x93NUMPY"
_NPZ = re.compile(rb"(?s)PK\x03\x04.{26}[^\0]{1,255}?\.npy")  # a zip's first member has this name
_MATLAB = re.compile(rb"MATLAB (\d\.\d) MAT-file")
_NOT_NUMBERS = {"char", "cell", "struct", "object", "function", "opaque", "unknown"}  # in MATLAB
_PART = "Use a part of it."


class _Stored(NamedTuple):
    """An array whose shape is known before its memory is taken."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray | sparse.sparray]
    is_dense: bool = True
    is_pickled: bool = False


def is_array_file(content: bytes) -> bool:
    return content.startswith(_NPY) or bool(_NPZ.match(content) or _MATLAB.match(content))


def read_array_file(content: bytes, source: str, name: str) -> Matrix:
    """The array called `name`, or without a name the only square one."""
    matlab = _MATLAB.match(content)
    if matlab and matlab[1] == b"7.3":
        raise InputError(f"{source} is a MATLAB 7.3 file, which is not read. Save it with -v7.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about old headers and repeated names
            stored = _in_matlab(content) if matlab else _in_numpy(content, source)
            name = _choose(stored, name, source)
            entries = _entries(stored[name], source)
    except InputError:
        raise
    except Exception as error:  # the loaders pass on whatever a parser or an allocation raises
        raise InputError(
            f"{source} is damaged or cut short, so its matrix cannot be read. Save it again."
        ) from error
    if not np.isfinite(entries.data).all():
        raise InputError(f"{source}: an entry is NaN or inf. Put 0 where a pair has no value.")
    notes = [f"Read the array {quoted(name)}, and left out the others."] * (len(stored) > 1)
    return with_numbered_rows(source, entries, first=1 if matlab else 0, notes=notes)


def _in_numpy(content: bytes, source: str) -> dict[str, _Stored]:
    if content.startswith(_NPY):
        return {"": _npy(lambda: io.BytesIO(content))}
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    limits.require_within(size, limits.MAX_FILE_BYTES, "bytes", source, _PART)
    stored = {
        member.removesuffix(".npy"): _npy(partial(archive.open, member))
        for member in archive.namelist()
        if member.endswith(".npy")
    }
    if {"format", "shape", "data"} <= stored.keys():  # written by scipy.sparse.save_npz
        shape = tuple(map(int, stored["shape"].load()))
        return {"": _Stored(shape, lambda: sparse.load_npz(io.BytesIO(content)), is_dense=False)}
    return stored


def _npy(open_stream: Callable[[], IO[bytes]]) -> _Stored:
    stream = open_stream()
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0
        if is_first_version
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)

    def load() -> np.ndarray:
        return np.lib.format.read_array(open_stream(), allow_pickle=False)

    return _Stored(shape, load, is_pickled=dtype.hasobject)


def _in_matlab(content: bytes) -> dict[str, _Stored]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> np.ndarray | sparse.sparray:
        return loadmat(io.BytesIO(content), variable_names=[name])[name]

    return {
        name: _Stored(() if kind in _NOT_NUMBERS else shape, partial(load, name), kind != "sparse")
        for name, shape, kind in whosmat(io.BytesIO(content))
    }


def _choose(stored: Mapping[str, _Stored], name: str, source: str) -> str:
    square = [each for each, array in stored.items() if _is_square(array)]
    if name in square or (not name and len(square) == 1):
        return name or square[0]
    if not square and any(array.is_pickled for array in stored.values()):
        raise InputError(
            f"{source} holds pickled Python objects, which are never loaded. Save a plain "
            "array with numpy.save, or a sparse one with scipy.sparse.save_npz."
        )
    if not square:
        shapes = ", ".join(str(array.shape) for array in list(stored.values())[:6]) or "none"
        raise InputError(
            f"{source} holds no square matrix of numbers (its shapes: {shapes}). Save one with a "
            "row and a column for each node, or save a table as CSV."
        )
    if square == [""]:
        raise InputError(f"{source} holds one matrix, which has no name. Remove the option.")
    problem = f"no square matrix {quoted(name)}, but has" if name else "the square matrices"
    raise InputError(
        f"{source} has {problem} {listed(square)}. "
        f"Choose one, as in {column_option('matrix', square[0])}."
    )


def _is_square(array: _Stored) -> bool:
    """A 1 × 1 matrix does not count, since that is how MATLAB stores a number."""
    return len(array.shape) == 2 and array.shape[0] == array.shape[1] > 1 and not array.is_pickled


def _entries(stored: _Stored, source: str) -> sparse.coo_array:
    size = stored.shape[0]
    limits.require_within(size, limits.MAX_NODES, "nodes", source, _PART)
    if stored.is_dense:
        cure = "Save it as a sparse matrix."
        limits.require_within(size * size, 2 * limits.MAX_LINKS + size, "entries", source, cure)
    array = stored.load()
    if array.dtype.kind not in "biufc":
        raise InputError(f"{source}: the matrix does not hold numbers. Save one that does.")
    if not isinstance(array, np.ndarray):
        limits.require_within(array.nnz, 2 * limits.MAX_LINKS + size, "entries", source, _PART)
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)  # SciPy's conversions trust the indices
    return sparse.coo_array(array.astype(complex if array.dtype.kind == "c" else float))
