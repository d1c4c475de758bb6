"""The one place where a text file's bytes become lines."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from io import BufferedIOBase, BufferedReader, RawIOBase
from itertools import chain
from pathlib import Path
from typing import Any

from asr.errors import ArgumentError, PathName, naming
from decoder import FormatError

LONGEST_LINE = 16_000_000  # characters: thirty times a book's transcript on one line
GREATEST_EXPANSION = 200  # of a compressed file; text and lattices come to under 20
_FREELY_EXPANDED = 1_000_000  # bytes
_BLOCK_BYTES = 1 << 18
_PACKED_SUFFIXES = (".gz", ".xz", ".bz2")
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_NARROW_SPACE = re.compile(rb"[^\0][ \n][^\0]")
_NOT_TEXT = "this is not plain text. Save it as a text file in UTF-8."


def read_lines(path: PathName, encoding: str | None = None) -> Iterator[str]:
    """Streams a file's lines, without their ends. Raises InputError.

    Compression (gzip, xz, bzip2), UTF-8, UTF-16 and byte-order marks are recognised by content. `encoding`
    is for files that are none of these, so one option serves a legacy transcript and a UTF-8 lexicon.
    """
    code_page = _code_page(encoding)
    with naming(path), Path(path).open("rb") as file:
        try:
            for lines in _split(_decode(_blocks(file), code_page)):
                yield from lines
        except (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
            raise FormatError("the compressed file is damaged or cut short. Copy it again.") from error


def unpacked_name(path: Path) -> Path:
    """Without any compression suffix."""
    return path.with_suffix("") if path.suffix.lower() in _PACKED_SUFFIXES else path


def text_suffix(path: Path) -> str:
    """The lower-case suffix under any compression suffix: `.stm` for `calls.STM.gz`."""
    return unpacked_name(path).suffix.lower()


def _code_page(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)  # refuses codecs such as base64 too
    except (LookupError, ValueError) as error:
        raise ArgumentError(
            "encoding", f'"{encoding}" is not a text encoding. Use a name such as cp1252, cp1251 or gbk.'
        ) from error
    name = codecs.lookup(encoding).name
    return None if name.startswith(("utf-8", "utf-16", "utf-32")) else name


class _Counted(RawIOBase):
    """Knows how much has been read, which a pipe cannot tell."""

    def __init__(self, file: BufferedReader) -> None:
        self.file, self.count = file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self.file.readinto(buffer)
        self.count += size
        return size


def _blocks(file: BufferedReader) -> Iterator[bytes]:
    counted, expanded = _Counted(file), 0
    with _unpacked(BufferedReader(counted)) as stream:
        for block in iter(partial(stream.read, _BLOCK_BYTES), b""):
            expanded += len(block)
            if expanded > max(_FREELY_EXPANDED, GREATEST_EXPANSION * counted.count):
                raise FormatError(
                    f"it unpacks to over {GREATEST_EXPANSION} times its size, which text seldom does. "
                    "If you trust it, unpack it and give that file."
                )
            yield block


def _unpacked(raw: BufferedReader) -> BufferedIOBase:
    head = raw.peek(10)
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if head.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(raw)
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
        return bz2.BZ2File(raw)
    return raw


def _wide_or_marked(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if b"\0" not in head:
        return None
    if _NARROW_SPACE.search(head) and _is_utf8(head) and not _CONTROL.search(head):
        return None  # UTF-8 with a stray NUL
    if b"\0\0\0" in head[:4096]:
        return "utf-32-le" if head[0] else "utf-32-be"
    # Spaces and line ends have a zero high byte in every language.
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _is_utf8(data: bytes) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", len(data) < _BLOCK_BYTES)
    except UnicodeDecodeError:
        return False
    return True


class _UndecodableError(Exception):
    """Raised once the text before the bad bytes has been yielded, so that the line can be named."""


def _decode(blocks: Iterator[bytes], code_page: str | None) -> Iterator[str]:
    head = next(blocks, b"")
    recognised = _wide_or_marked(head)
    name = recognised or code_page or "utf-8"
    decoder = codecs.getincrementaldecoder(name)()
    undecided = recognised is None and code_page is not None
    for block in chain([head], blocks, [b""]):
        if undecided and not block.isascii():
            undecided = False
            if _is_utf8(block):
                name, decoder = "utf-8", codecs.getincrementaldecoder("utf-8")()
        try:
            yield decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            yield error.object[: error.start].decode(name, "replace")
            raise _UndecodableError(_explain(error, name)) from error


def _explain(error: UnicodeDecodeError, name: str) -> str:
    if name.startswith(("utf-16", "utf-32")):
        return _NOT_TEXT
    before = error.object[max(0, error.start - 20) : error.start].split(b"\n")[-1]
    after = error.object[error.start : error.start + 20].splitlines()[0]
    shown = (before + after).decode(name, "backslashreplace").strip()
    return (
        f'"{shown}" is not {name.upper()}. Save the file as UTF-8, or name its code page with `encoding=` '
        "(cp1252 for Western European Windows, cp1251 for Cyrillic, gbk for Chinese)."
    )


def _split(texts: Iterable[str]) -> Iterator[list[str]]:
    """Batches of whole lines."""
    count = 0
    unfinished = ""
    after_return = False  # a block may end between CR and LF
    try:
        for text in filter(None, texts):
            lines = _tidy(text.removeprefix("\n") if after_return else text).split("\n")
            after_return = text.endswith("\r")
            if "\0" in text:
                first = next(index for index, line in enumerate(lines) if "\0" in line)
                raise FormatError(_NOT_TEXT, count + first + 1)
            lines[0] = unfinished + lines[0]
            if len(lines[0]) > LONGEST_LINE:
                raise FormatError(f"the line has over {LONGEST_LINE:,} characters. Break it up.", count + 1)
            unfinished = lines.pop()
            count += len(lines)
            yield lines
    except _UndecodableError as error:
        raise FormatError(str(error), count + 1) from error
    if last := unfinished.removesuffix("\x1a"):  # DOS's end-of-file mark
        yield [last]


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files keep byte-order marks in their middle; str.split knows every space but the zero-width one.
    return text.replace("\ufeff", "").replace("\u200b", " ")
