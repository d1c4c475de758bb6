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
MP3_SLACK = 4096  # bytes of padding frames and small tags that may stay unread


def truncated() -> AudioError:
    return AudioError(
        "the file is cut short or damaged. Copy it again, or keep what is there: ffmpeg -i FILE new.wav"
    )


class Patched(io.RawIOBase):
    """A stream with a few of its bytes replaced."""

    def __init__(self, stream: BinaryIO, offset: int = 0, patch: bytes = b"") -> None:
        self._stream, self._offset, self._patch = stream, offset, patch

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Stays in place where a damaged header points nowhere: libsndfile cannot take an exception."""
        try:
            return self._stream.seek(offset, whence)
        except (OSError, OverflowError, ValueError):
            return self._stream.tell()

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
    if head.startswith(b"OggS"):
        _check_ogg(stream, head, size)
    elif size < (_mp4_size(stream, size) if head[4:8] == b"ftyp" else _claimed_size(head)):
        raise truncated()
    return stream


def check_mp3_was_read(stream: BinaryIO) -> None:
    """libsndfile stops at the length in the first header, or at a guess from the first frame's bit rate."""
    position, following = stream.tell(), stream.read(MP3_SLACK)
    size = stream.seek(0, io.SEEK_END)
    if size - position > max(MP3_SLACK, size // 1000) and b"APETAGEX" not in following:
        raise _joined()


def _joined() -> AudioError:
    return AudioError(
        "the file holds more than its header says, as when files are joined. "
        "Convert it: ffmpeg -i FILE new.flac"
    )


def _claimed_size(head: bytes) -> int:
    """The least size that the header allows; 0 if it does not say."""
    if head.startswith(b"RF64"):
        return int.from_bytes(head[20:28], "little", signed=True)
    if head.startswith(b"FORM"):
        size = int.from_bytes(head[4:8], "big")
        return size if size < PLACEHOLDER_BYTES else 0
    if head.startswith(b".snd"):  # Sun AU
        size = int.from_bytes(head[8:12], "big")
        return int.from_bytes(head[4:8], "big") + size if size < PLACEHOLDER_BYTES else 0
    if head.startswith(b"riff"):  # Wave64; from a pipe, the size is the largest there is
        size = int.from_bytes(head[16:24], "little")
        return size if size < 2**62 else 0
    if head.startswith(b"caff"):
        found = re.search(rb"data(\0\0.{6})", head, re.DOTALL)
        return found.end() + int.from_bytes(found[1], "big") if found else 0
    if head.startswith(b"NIST_1A"):
        return _sphere_size(head)
    if head.startswith(b"\x1aE\xdf\xa3"):  # Matroska and WebM; a live recording's size is all ones
        found = re.search(rb"\x18S\x80g\x01\0(.{6})", head, re.DOTALL)
        return int.from_bytes(found[1], "big") if found else 0
    if head.startswith((b"ID3", b"\xff")):  # some MP3 encoders count their tags too
        found = re.search(rb"\0(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", head, re.DOTALL)
        return int(0.95 * int.from_bytes(found[1], "big")) if found else 0
    return 0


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


def _check_ogg(stream: BinaryIO, head: bytes, size: int) -> None:
    stream.seek(max(0, size - LONGEST_OGG_PAGE))
    tail = stream.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        raise truncated()
    # Streams that play together all begin at the start. libsndfile would stop before one that follows.
    if page[14:18] not in re.findall(rb"OggS\0\x02.{8}(.{4})", head, re.DOTALL):
        raise _joined()
