"""Telling a file that was cut short from one whose header is merely wrong. libsndfile reads both silently."""

import io
import re
import struct
from typing import BinaryIO

from frontend.errors import AudioError

# Programs that write to a pipe cannot know the length, and claim about 2 or 4 GB.
PLACEHOLDER_BYTES = 0x7F000000
MOST_CHUNKS = 1000
LONGEST_OGG_PAGE = 65307


def truncated() -> AudioError:
    return AudioError(
        "the file is cut short or damaged. Copy it again, or keep what is there: ffmpeg -i FILE new.wav"
    )


class Patched(io.RawIOBase):
    """A stream with a few of its bytes replaced."""

    def __init__(self, stream: BinaryIO, offset: int, patch: bytes) -> None:
        self._stream, self._offset, self._patch = stream, offset, patch

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        start = self._stream.tell()
        content = bytearray(self._stream.read(size))
        for position, byte in enumerate(self._patch, self._offset - start):
            if 0 <= position < len(content):
                content[position] = byte
        return bytes(content)

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        content = self.read(len(buffer))
        buffer[: len(content)] = content
        return len(content)


def checked(stream: BinaryIO, head: bytes, size: int) -> BinaryIO | Patched:
    """The stream for libsndfile to read, given its first bytes and its size. Refuses a truncated one."""
    if head.startswith(b"RIFF") and head[8:12] == b"WAVE":
        return _checked_wave(stream, int.from_bytes(head[4:8], "little") + 8, size)
    if head.startswith(b"FORM") and size + 1 < int.from_bytes(head[4:8], "big") < PLACEHOLDER_BYTES:
        raise truncated()
    if head.startswith(b"NIST_1A") and size < _sphere_size(head):
        raise truncated()
    if head.startswith(b"OggS") and not _ends_with_whole_page(stream, size):
        raise truncated()
    if size < _mp3_size(head):
        raise truncated()
    return stream


def _checked_wave(stream: BinaryIO, claimed_size: int, size: int) -> BinaryIO | Patched:
    start = 12
    for _ in range(MOST_CHUNKS):
        stream.seek(start)
        header = stream.read(8)
        if len(header) < 8:
            raise truncated()
        name, length = struct.unpack("<4sI", header)
        start += 8
        if name == b"data":
            break
        start += length + length % 2
    else:
        return stream
    end = start + length
    # Two lengths that agree were written when the file was whole.
    if size < end <= claimed_size < PLACEHOLDER_BYTES:
        raise truncated()
    if end <= size and _is_metadata(stream, end, size):
        return stream
    return Patched(stream, start - 4, struct.pack("<I", min(size - start, 2**32 - 1)))


def _is_metadata(stream: BinaryIO, start: int, size: int) -> bool:
    """Whether the bytes from `start` on are padding, chunks or a tag, and so not more samples."""
    stream.seek(start)
    following = stream.read(9)
    if len(following) < 8 or following.startswith((b"ID3", b"TAG", b"APETAGEX")):
        return True
    return any(
        re.fullmatch(rb"[\w ]{4}", header[:4]) and start + int.from_bytes(header[4:8], "little") <= size
        for header in (following, following[1:])  # not every writer pads a chunk of odd length
    )


def _sphere_size(head: bytes) -> int:
    size = 1
    for field in (b"sample_count", b"sample_n_bytes", b"channel_count"):
        found = re.search(rb"\n%b -\w+ (\d{1,18})" % field, head)
        size *= int(found[1]) if found else 0
    return 1024 + size


def _ends_with_whole_page(stream: BinaryIO, size: int) -> bool:
    stream.seek(max(0, size - LONGEST_OGG_PAGE))
    _, mark, page = stream.read().rpartition(b"OggS\0")
    if not mark or len(page) < 22:
        return False
    segments = page[21]
    return len(page) >= 22 + segments + sum(page[22 : 22 + segments])


def _mp3_size(head: bytes) -> int:
    """The size that an MP3 file's Xing header claims, less a little for encoders that count their tags."""
    if not head.startswith((b"ID3", b"\xff")):
        return 0
    found = re.search(rb"\0(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", head, re.DOTALL)
    return int(0.95 * int.from_bytes(found[1], "big")) if found else 0
