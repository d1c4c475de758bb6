"""Telling a file that was cut short from one whose header is merely wrong. libsndfile reads both silently."""

import io
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO, Literal

from frontend.errors import truncated

HEAD_BYTES = 4096
# Programs that write to a pipe cannot know the length, and claim about 2 or 4 GB, or all that 64 bits hold.
PLACEHOLDERS = {4: 0x7F000000, 8: 2**62}  # by the bytes of the field
MOST_CHUNKS = 1000
LONGEST_OGG_PAGE = 65307
JOINED = "holds several recordings, as when files are joined. They are read one after another."

_MEDIA = re.compile(
    rb"""RIF[FX].{4}(?:WAVE|AVI\ |XWMA|QLCM) | RF64 | BW64 | riff\x2e\x91 | FORM.{4}AIF[FC] | caff\0 | \.snd\0
    | NIST_1A | fLaC | OggS\0 | ID3[\2-\4] | \xff[\xe2-\xfd] | \x1aE\xdf\xa3 | FLV\x01 | \x30\x26\xb2\x75
    | .{4}(?:ftyp(?!hei|mif1|avif|crx)|moov|mdat|wide\0|free\0) | \0\0\x01\xba | \.RMF | nut/multi
    | (?:.{4})?G[\0\x40].{186}(?:.{4})?G.{187}(?:.{4})?G | \x06\x0e\x2b\x34 | \#!AMR | \x0b\x77 | wvpk | TTA1
    | \x7f\xfe\x80\x01 | MAC\ .\x0f | tBaK | MPCK | MP\+\x07 | ajkg | DSD\ \x1c | [\2\3]dss
    | Creative\ Voice | \.SoX""",
    re.DOTALL | re.VERBOSE,
)


def looks_like_media(head: bytes) -> bool:
    """Whether a file's first bytes are those of a format of audio or video that is read."""
    return bool(_MEDIA.match(head))


@dataclass(frozen=True)
class Findings:
    """What a file's headers show before any of it is decoded."""

    missing: float = 0.0  # the share of it that was cut off
    warning: str | None = None
    start: int = 0  # libsndfile must not see the bytes before this
    patches: Mapping[int, bytes] = field(default_factory=dict)  # by offset; it must see these instead
    length: Literal["exact", "close", "unknown"] = "close"  # how good its count of the samples is
    several_streams: bool = False  # of which it would read only the first


class Patched(io.RawIOBase):
    """A `stream` from byte `start` on, with `patches` in place of the bytes at their offsets."""

    def __init__(self, stream: BinaryIO, start: int, patches: Mapping[int, bytes]) -> None:
        self._stream, self._start, self._patches = stream, start, patches

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Stays in place where a damaged header points nowhere: libsndfile cannot take an exception."""
        with suppress(OSError, OverflowError, ValueError):
            self._stream.seek(offset + self._start if whence == io.SEEK_SET else offset, whence)
        return self._stream.tell() - self._start

    def read(self, size: int = -1) -> bytes:
        """At most `size` bytes."""
        start = self._stream.tell()
        content = bytearray(self._stream.read(size))
        for offset, patch in self._patches.items():
            for position, byte in enumerate(patch, offset - start):
                if 0 <= position < len(content):
                    content[position] = byte
        return bytes(content)

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        """Fills `buffer`, and gives the number of bytes."""
        content = self.read(len(buffer))
        buffer[: len(content)] = content
        return len(content)


@dataclass(frozen=True)
class _Chunks:
    """How WAV or one of its relatives lays out chunks: each has a name, a length and its content."""

    order: Literal["little", "big"]
    first: int = 12
    samples: bytes = b"data"
    name_bytes: int = 4
    length_bytes: int = 4
    alignment: int = 2
    overhead: int = 0  # a chunk's length counts this much besides its content

    def number(self, content: bytes, offset: int) -> int:
        return int.from_bytes(content[offset : offset + self.length_bytes], self.order)


_CHUNKED = {
    b"RIFF": _Chunks("little"),
    b"RIFX": _Chunks("big"),
    b"RF64": _Chunks("little"),
    b"BW64": _Chunks("little"),
    b"riff": _Chunks("little", first=40, name_bytes=16, length_bytes=8, alignment=8, overhead=24),  # Wave64
    b"FORM": _Chunks("big", samples=b"SSND"),  # AIFF
    b"caff": _Chunks("big", first=8, length_bytes=8, alignment=1),
}


def examine(stream: BinaryIO, head: bytes, size: int) -> Findings | None:
    """The findings on a `stream` of `size` bytes that begins with `head`; None for other formats."""
    magic = head[:4]
    if magic == b"RIFF" and head[8:12] != b"WAVE":  # AVI
        claimed = int.from_bytes(head[4:8], "little")
        return lacking(claimed if claimed < PLACEHOLDERS[4] else 0, size)
    if magic in _CHUNKED:
        return _chunked(stream, head, size)
    if magic == b"OggS":
        return _ogg(stream, head, size)
    if magic == b"fLaC":
        return Findings(length="exact")
    if magic == b".snd" and len(head) >= 12:  # Sun AU
        start, length = struct.unpack(">II", head[4:12])
        return lacking(length if length < PLACEHOLDERS[4] else 0, size - start)
    if magic == b"\x1aE\xdf\xa3":  # Matroska and WebM; a live recording's size is all ones
        found = re.search(rb"\x18S\x80g\x01\0(.{6})", head, re.DOTALL)
        return lacking(int.from_bytes(found[1], "big") if found else 0, size)
    if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free"):
        return lacking(_mp4_size(stream, size), size)
    return None


def lacking(claimed: int, present: int) -> Findings:
    """The findings on a file whose header has `claimed` so many bytes, of which so many are `present`."""
    if claimed <= max(present, 0):
        return Findings()
    share = 1 - max(present, 0) / claimed
    warning = (
        f"is cut short: the last {claimed - present:,} bytes ({share:.1%}) are missing. The rest is used."
    )
    return Findings(share, warning)


def _chunked(stream: BinaryIO, head: bytes, size: int) -> Findings:
    layout = _CHUNKED[head[:4]]
    header_bytes, start = layout.name_bytes + layout.length_bytes, layout.first
    for _ in range(MOST_CHUNKS):
        stream.seek(min(start, size))
        header = stream.read(header_bytes)
        if len(header) < header_bytes:
            raise truncated()
        length = max(0, layout.number(header, layout.name_bytes) - layout.overhead)
        start += header_bytes
        if header.startswith(layout.samples):
            break
        start += length + -length % layout.alignment
    else:
        return Findings()

    place, width = start - layout.length_bytes, layout.length_bytes  # of the samples' length
    whole = layout.number(head, layout.name_bytes) + header_bytes - layout.overhead
    patches = {0: b"RF64"} if head.startswith(b"BW64") else {}
    if head[12:16] == b"ds64" and len(head) >= 36:  # RF64 keeps its lengths here
        place, width = 28, 8
        whole, length = int.from_bytes(head[20:28], "little") + 8, int.from_bytes(head[28:36], "little")
    elif head.startswith(b"caff"):
        whole = start + length
    end = start + length
    if end <= size and _is_metadata(stream, end, size, layout):
        stream.seek(min(whole, size))
        if whole and stream.read(4) == head[:4]:
            warning = (
                "holds several recordings, as when files are joined. Players read only the first, as here."
            )
            return Findings(warning=warning, patches=patches)
        return Findings(patches=patches)

    patches[place] = min(size - start + layout.overhead, 256**width - 1).to_bytes(width, layout.order)
    if size < end <= whole < PLACEHOLDERS[width]:  # two lengths that agree were written when it was whole
        cut = lacking(length, size - start)
        return Findings(cut.missing, cut.warning, patches=patches)
    if not length or length >= PLACEHOLDERS[width]:  # written to a pipe
        return Findings(patches=patches)
    warning = f"its header states {length:,} bytes of samples, but there are {size - start:,}. All are used."
    return Findings(warning=warning, patches=patches)


def _is_metadata(stream: BinaryIO, start: int, size: int, layout: _Chunks) -> bool:
    """Whether the bytes from `start` on are padding, chunks or a tag, and so not more samples."""
    stream.seek(start)
    following = stream.read(32)
    if len(following) < 8 or following.startswith((b"ID3", b"TAG", b"APETAGEX")):
        return True
    return any(
        re.fullmatch(rb"[\w (][\w ][\w )][\w ]", following[padding : padding + 4])
        and start + layout.number(following, padding + layout.name_bytes) <= size
        for padding in range(layout.alignment)  # not every writer pads a chunk
    )


def _mp4_size(stream: BinaryIO, size: int) -> int:
    """Where the box of media data ends."""
    start = 0
    for _ in range(MOST_CHUNKS):
        stream.seek(min(start, size))
        length, name, long_length = struct.unpack(">I4sQ", stream.read(16).ljust(16, b"\0"))
        start += long_length if length == 1 else length
        if name == b"mdat":
            return int(start)
    return 0


def ogg_goes_on(stream: BinaryIO) -> bool:
    """Whether another recording begins about where libsndfile stopped in `stream`.

    One that has the same serial number as the first does not show in the last page.
    """
    start = max(1, stream.tell() - LONGEST_OGG_PAGE)
    stream.seek(start)
    return b"OggS\0\x02" in stream.read(3 * LONGEST_OGG_PAGE)


def _ogg(stream: BinaryIO, head: bytes, size: int) -> Findings:
    stream.seek(max(0, size - LONGEST_OGG_PAGE))
    tail = stream.read()
    page = tail[max(0, tail.rfind(b"OggS\0")) :]
    serials = re.findall(rb"OggS\0\x02.{8}(.{4})", head, re.DOTALL)
    page_bytes = 27 + page[26] + sum(page[27 : 27 + page[26]]) if len(page) >= 27 else 27
    if len(page) < page_bytes:  # all that is known to be lost is this page
        warning = "is cut short, and does not say by how much. What is there is used."
        share = page_bytes / (size - len(page) + page_bytes)
        return Findings(share, warning, length="unknown", several_streams=len(serials) > 1)
    if page[14:18] not in serials:  # streams that play together all begin at the start
        return Findings(warning=JOINED, length="unknown", several_streams=True)
    return Findings(length="exact", several_streams=len(serials) > 1)
