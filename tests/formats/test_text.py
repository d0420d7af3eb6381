import bz2
import gzip
import lzma
import tracemalloc

import pytest

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.formats.text import read_documents, read_text

TEXT = 'delay = "5 µs"\nname = "Zürich – €"\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings_give_the_same_text(file, encoding, ending):
    assert read_text(file(TEXT.replace("\n", ending).encode(encoding))) == TEXT


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_recognised_by_content(file, compress):
    packed = compress(TEXT.encode("utf-16"))
    assert read_text(file(packed)) == TEXT
    with pytest.raises(InputError, match="damaged or cut short"):
        read_text(file(packed[:-9]))


def test_a_log_continued_in_a_code_page_keeps_one_spelling_and_warns(file):
    (document,) = read_documents(file("Zürich\n".encode() + "Zürich\n".encode("cp1252")))
    assert document.text == "Zürich\nZürich\n"
    assert "Windows-1252" in document.notes[0]


def test_xml_is_decoded_as_it_declares(file):
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Москва</a>'
    assert read_text(file(text.encode("cp1251"))) == text


def test_what_is_not_a_text_file_is_refused(file, tmp_path):
    for path, cause in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "is a folder"),
        (file("x") / "below", "cannot be read"),
        ("a\0b", "not a possible file name"),
        (file(b"a,b\n\x89PNG\0\0", "image"), "line 2: this is binary"),
        (file(b"\xd0\xcf\x11\xe0 old", "xls"), "Save it as plain .xlsx"),
        (file(b"PK\x03\x04 zip", "zip"), "not an .xlsx workbook"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_documents(path)


@pytest.mark.parametrize("pack", [bytes, lambda content: gzip.compress(content, 1)])
def test_a_file_past_the_limit_is_refused_before_the_memory_is_taken(file, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 30_000_000)
    path = file(pack(b" " * 31_000_000))
    tracemalloc.start()
    with pytest.raises(InputError, match="past the limit of 30,000,000"):
        read_text(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000
