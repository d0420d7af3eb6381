"""The one place that opens, decompresses and decodes an input file."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.formats.table.workbook import sheets_as_csv

PathLike: TypeAlias = str | os.PathLike[str]

_BLOCK_BYTES = 1 << 22
_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    rb"BZh\d1AY&SY": bz2.open,
}
_ZIP = b"PK\x03\x04"
_AS_CSV = "Save the table as CSV."
_UNREAD_KINDS = {  # by how they begin, files that would otherwise be refused for a wrong reason
    rb"\xd0\xcf\x11\xe0": (
        "an old or password-protected Excel file",
        "Save it as plain .xlsx or CSV.",
    ),
    rb"PK\x03\x04.{26}mimetype": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    rb"\x93NUMPY": ("a NumPy array", _AS_CSV),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _AS_CSV),
    rb"\x89HDF": ("an HDF5 file", _AS_CSV),
    rb"PAR1\x15": ("a Parquet file", _AS_CSV),
    rb"SQLite format 3\0": ("an SQLite database", _AS_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_CSV),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", "Unpack it."),
    rb"%PDF-\d": ("a PDF document", _AS_CSV),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", "Check that it is the right file."),
    rb"\{\\rtf1": ("rich text", "Save it as plain text."),
    rb"(?i)\s*<(!doctype )?html": ("a web page", "If it shows the data, download the raw file."),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch its data with `git lfs pull`."),
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


@dataclass(frozen=True)
class Document:
    """Decoded text whose lines end in a line feed."""

    name: str  # as messages give it
    text: str
    notes: tuple[str, ...] = ()

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def lines(self) -> Iterator[tuple[int, re.Match[str]]]:
        """The lines that are not blank, numbered, without a second copy of the whole text."""
        numbered = enumerate(re.finditer(r"(?m)^.*", self.text), 1)
        return ((number, line) for number, line in numbered if line[0].strip())


def read_document(path: PathLike) -> Document:
    """A text file, whatever its compression, encoding and line endings."""
    return _decode(read_bytes(path), str(path))


def read_text(path: PathLike) -> str:
    return read_document(path).text


def read_documents(path: PathLike) -> list[Document]:
    """A text file as one document, or a workbook as one document of CSV for each sheet."""
    return as_documents(read_bytes(path), str(path))


def as_documents(content: bytes, name: str) -> list[Document]:
    for start, (kind, cure) in _UNREAD_KINDS.items():
        if re.match(start, content, re.DOTALL):
            raise InputError(f"{name} is {kind}, which is not read here. {cure}")
    if content.startswith(_ZIP):
        sheets = sheets_as_csv(content, name)
        return [Document(f"{name}, sheet '{title}'", text) for title, text in sheets.items()]
    return [_decode(content, name)]


def read_bytes(path: PathLike) -> bytes:
    """A file's content, decompressed."""
    try:
        with Path(path).open("rb") as file:
            _require_size(os.fstat(file.fileno()).st_size, path)
            content = b"".join(_blocks(file, path))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name.") from None
    return _decompress(content, path)


def _decompress(content: bytes, path: PathLike) -> bytes:
    opener = next((o for start, o in _COMPRESSED.items() if re.match(start, content)), None)
    if opener is None:
        return content
    try:
        with opener(io.BytesIO(content)) as stream:
            # A first pass keeps nothing, so that a refusal comes before the memory is taken.
            for _ in _blocks(stream, path):
                pass
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(
            f"{path}: the compressed data is damaged or cut short. Copy or compress it again."
        ) from None


def _blocks(stream: io.BufferedIOBase, path: PathLike) -> Iterator[bytes]:
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        _require_size(size, path)
        yield block


def _require_size(size: int, path: PathLike) -> None:
    limits.require_within(size, limits.MAX_FILE_BYTES, "bytes", str(path), "Use a part of it.")


def _decode(content: bytes, name: str) -> Document:
    encoding = _wide_encoding(content) or "utf-8"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"{name} is not text, or is damaged {encoding.upper()}. Save it as UTF-8."
            ) from None
        if (declared := _decode_as_declared(content)) is not None:
            text = declared
        else:
            text = _decode_legacy(content)
            notes = (
                f"Warning: {name} is not UTF-8, so it was read as Windows-1252. "
                "If names look wrong, save it as UTF-8.",
            )
    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    document = Document(name, text, notes)
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise document.error(line, "this is binary data, not text. Save the file as UTF-8 text.")
    return document


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode_as_declared(content: bytes) -> str | None:
    if declaration := _XML_ENCODING.match(content):
        with suppress(LookupError, ValueError):
            return content.decode(declaration[1].decode())
    return None


def _decode_legacy(content: bytes) -> str:
    """Windows-1252 for just the bytes that are not UTF-8: appended logs often mix the two."""
    text = content.decode("utf-8", "surrogateescape")
    for byte in range(0x80, 0x100):
        text = text.replace(
            chr(0xDC00 + byte), bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        )
    return text
