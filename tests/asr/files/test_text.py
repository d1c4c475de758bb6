import bz2
import codecs
import gzip
import lzma
import os

import pytest

from asr.errors import InputError
from asr.files import text as textfiles
from asr.files.text import read_lines

LINES = ["café crème", "", "naïve\tØ"]
TEXT = "\n".join(LINES) + "\n"


def lines_of(tmp_path, data, encoding=None):
    path = tmp_path / "text"
    path.write_bytes(data)
    return list(read_lines(path, encoding))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_forms_and_compression_are_recognised(tmp_path, pack, encoding):
    for mark in ("", "\ufeff"):
        assert lines_of(tmp_path, pack((mark + TEXT).encode(encoding))) == LINES


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_line_ends_and_characters_survive_any_block_boundary(tmp_path, monkeypatch, end, encoding):
    for size in range(4, 30):
        monkeypatch.setattr(textfiles, "_BLOCK_BYTES", size)
        assert lines_of(tmp_path, end.join(LINES).encode(encoding)) == LINES


@pytest.mark.parametrize("text", ["привет всем", "早上好 世界", "नमस्ते दुनिया"])
def test_utf16_needs_no_mark_in_any_script(tmp_path, text):
    for encoding in ("utf-16-le", "utf-16-be"):
        assert lines_of(tmp_path, f"{text}\n".encode(encoding)) == [text]


def test_marks_left_by_joining_files_are_dropped(tmp_path):
    assert lines_of(tmp_path, codecs.BOM_UTF8 + b"a\n" + codecs.BOM_UTF8 + b"b\n\x1a") == ["a", "b"]
    assert lines_of(tmp_path, b"") == []


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 100001: \"caf\\xe9.*`encoding=`"):
        lines_of(tmp_path, b"plain\r\n" * 100_000 + TEXT.encode("cp1252"))


@pytest.mark.parametrize("saved_as", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_the_encoding_option_leaves_unicode_files_alone(tmp_path, saved_as):
    data = ("plain\n" * 50_000 + TEXT).encode(saved_as)
    assert lines_of(tmp_path, data, "cp1252")[-3:] == LINES


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], None, "cut short"),
        (lzma.compress(TEXT.encode())[:-9], None, "cut short"),
        (b"RIFF$\0\0\0WAVEfmt \x10\0\0\0", None, "not plain text"),
        (b"first line\nsecond line\0\n", None, "line 2: this is not plain text"),
        (b"text", "base64", "not a text encoding"),
        (b"text", "klingon", "not a text encoding"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, encoding, message):
    with pytest.raises(InputError, match=message):
        lines_of(tmp_path, data, encoding)


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: the line has over"):
        lines_of(tmp_path, b"a\n" + b"x" * (textfiles.LONGEST_LINE + 1))


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress])
def test_a_file_that_unpacks_without_end_is_refused_but_a_large_one_is_not(tmp_path, pack):
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        lines_of(tmp_path, pack(b"\n" * 100_000) * 10_000)
    assert len(lines_of(tmp_path, pack("".join(f"{n:099}\n" for n in range(100)).encode()) * 150)) == 15_000


def test_a_pipe_is_read_like_a_file():
    source, sink = os.pipe()
    os.write(sink, gzip.compress(TEXT.encode()))
    os.close(sink)
    assert list(read_lines(f"/dev/fd/{source}")) == LINES
    os.close(source)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.txt: No such file"):
        list(read_lines(tmp_path / "absent.txt"))
