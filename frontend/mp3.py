"""Finding where an MP3 file's frames begin, and whether its length can be known without decoding it."""

import io
import re
from dataclasses import dataclass
from typing import BinaryIO

from frontend.errors import GREAT_SHARE, truncated
from frontend.headers import HEAD_BYTES, Findings

MOST_JUNK = 1 << 17  # bytes before the first frame
CONVINCING_RUN = 1 << 14  # bytes of frames on end; video containers break theirs up sooner
LONGEST_FRAME = 2881
MOST_TAGS = 8
SLACK = 4096  # bytes of padding frames and small tags that may stay unread
PLACES_SAMPLED = 5  # to see whether the bit rate varies

_SYNC = re.compile(rb"\xff(?=[\xe2-\xe5\xf2-\xf5\xfa-\xfd])")  # layers II and III
_COUNTS = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})|VBRI.{6}(.{4})", re.DOTALL)
_RATES = (44100, 48000, 32000)  # of MPEG-1; MPEG-2 has half of each, and MPEG-2.5 a quarter
_LAYER_2_KILOBITS = (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384)
_LAYER_3_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_RATE_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)


@dataclass(frozen=True)
class _Frame:
    size: int  # bytes
    kilobits: int  # a second


def examine(stream: BinaryIO, size: int) -> Findings | None:
    """The findings on a `stream` of `size` bytes; None if it holds no MP3 frames."""
    start = _after_tags(stream)
    content, junk = _read(stream, start, HEAD_BYTES), 0
    if len(_run(content, 0, most=2)) < 2:
        content = _read(stream, start, MOST_JUNK + CONVINCING_RUN)
        if (found := _first_frame(content, CONVINCING_RUN)) is None:
            return None
        junk = found
    start += junk
    warning = (
        f"the {junk:,} bytes before its first MP3 frame are not audio, and are skipped." if junk else None
    )
    skipped = start if junk else 0

    counts = _COUNTS.search(content, junk, junk + 56)
    if counts is None:
        if _bit_rate_is_constant(stream, start, size):
            return Findings(warning=warning, start=skipped)
        varies = "has a variable bit rate and no header that states its length. It is read to its end."
        return Findings(warning=warning or varies, start=skipped, length="unknown")
    claimed = int.from_bytes(counts[1] or counts[2], "big")
    if size < (1 - GREAT_SHARE) * claimed:  # less shows in decoding: some encoders count their tags too
        raise truncated()
    if size > start + claimed + SLACK and _frames_at(stream, (start + claimed + size) // 2):
        joined = "holds more than its header says, as when files are joined. It is read to its end."
        return Findings(warning=joined, start=skipped, length="unknown")
    return Findings(warning=warning, start=skipped, length="exact" if counts[1] else "close")


def goes_on(stream: BinaryIO, slack: int) -> bool:
    """Whether over `slack` bytes of frames follow the place in `stream` where libsndfile stopped."""
    position = stream.tell()
    size = stream.seek(0, io.SEEK_END)
    return size - position > slack and bool(
        _frames_at(stream, position) or _frames_at(stream, (position + size) // 2)
    )


def _read(stream: BinaryIO, start: int, size: int) -> bytes:
    stream.seek(start)
    return stream.read(size)


def _after_tags(stream: BinaryIO) -> int:
    start = 0
    for _ in range(MOST_TAGS):
        tag = _read(stream, start, 10)
        if len(tag) < 10 or not tag.startswith(b"ID3"):
            break
        footer = 10 if tag[5] & 0x10 else 0
        start += 10 + footer + sum((byte & 0x7F) << (21 - 7 * index) for index, byte in enumerate(tag[6:]))
    return start


def _frame(content: bytes, start: int) -> _Frame | None:
    if start + 4 > len(content) or not _SYNC.match(content, start):
        return None
    kind, rates = content[start + 1], content[start + 2]
    bit_rate_index, rate_index, padding = rates >> 4, rates >> 2 & 3, rates >> 1 & 1
    if bit_rate_index in (0, 15) or rate_index == 3:
        return None
    divisor, layer_3 = {3: 1, 2: 2, 0: 4}[kind >> 3 & 3], bool(kind & 2)
    if divisor == 1:
        table, samples = (_LAYER_3_KILOBITS if layer_3 else _LAYER_2_KILOBITS), 1152
    else:
        table, samples = _LOW_RATE_KILOBITS, (576 if layer_3 else 1152)
    kilobits = table[bit_rate_index - 1]
    return _Frame(samples * kilobits * 125 * divisor // _RATES[rate_index] + padding, kilobits)


def _run(content: bytes, start: int, most: int) -> list[_Frame]:
    """The frames that follow one another from `start` on."""
    frames: list[_Frame] = []
    while len(frames) < most and (frame := _frame(content, start)):
        frames.append(frame)
        start += frame.size
    return frames


def _first_frame(content: bytes, run_bytes: int) -> int | None:
    """Where frames begin that go on for `run_bytes`, or to about the end of `content`."""
    position = 0
    while found := _SYNC.search(content, position):
        frames = _run(content, found.start(), most=run_bytes // 24)  # the shortest frame has 24 bytes
        length = sum(frame.size for frame in frames)
        if len(frames) >= 4 and (length >= run_bytes or found.start() + length > len(content) - 256):
            return found.start()
        position = found.start() + (length if len(frames) >= 4 else 1)
    return None


def _frames_at(stream: BinaryIO, position: int) -> list[_Frame]:
    content = _read(stream, position, 3 * LONGEST_FRAME)
    start = _first_frame(content, LONGEST_FRAME)
    return [] if start is None else _run(content, start, most=32)


def _bit_rate_is_constant(stream: BinaryIO, start: int, size: int) -> bool:
    places = (start + (size - start) * step // PLACES_SAMPLED for step in range(PLACES_SAMPLED))
    return len({frame.kilobits for place in places for frame in _frames_at(stream, place)}) <= 1
