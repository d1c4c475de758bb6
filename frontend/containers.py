"""Opening audio with the library that can decode it: libsndfile if it can, and otherwise FFmpeg's."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

import numpy as np
import soundfile

from frontend import headers, mp3, sphere
from frontend.arrays import FloatArray
from frontend.errors import VIDEO_EXTRA, AudioError, check_missing, check_track, truncated, unknown_format
from frontend.headers import Findings
from frontend.timeline import delay_warnings

if TYPE_CHECKING:
    from frontend.tracks import Track

BLOCK_VALUES = 1 << 16
MP3_RUN_UP = 1 << 15  # samples; an MP3 frame borrows bits from those before it, and is silent without them
UNKNOWN_LENGTH = 1 << 62  # libsndfile's count for a stream that does not state one is above this
SHORTEST_LOSS = 0.02  # seconds; decoders' counts of a whole file may differ by less


@dataclass(frozen=True)
class Container:
    """An open recording."""

    rate: int
    channels: int
    length: int | None  # samples a channel, where the header knows
    format: str
    blocks: Callable[[int], Iterator[FloatArray]]  # [samples, channels] from the given sample on; call once
    warnings: list[str] = field(default_factory=list)  # what was wrong but survived; reading adds to it
    can_seek: bool = True  # if not, `blocks` decodes all that lies before its first sample
    whole_numbers: bool = False  # the samples are stored so, and need no check for NaN


Source = str | os.PathLike[str] | BinaryIO | Container


def held_in_memory(samples: FloatArray, rate: int) -> Container:
    """Of `samples` at `rate`, with a column for each channel or of one channel. It can be read many times."""
    table = samples.reshape(len(samples), -1)
    return Container(rate, table.shape[1], len(table), "ARRAY", partial(_array_blocks, table))


def _array_blocks(table: FloatArray, position: int) -> Iterator[FloatArray]:
    size = BLOCK_VALUES // table.shape[1]
    return (table[start : start + size] for start in range(position, len(table), size))


@contextmanager
def opened(source: Source, track: int | None = None) -> Iterator[Container]:
    """A path or stream, by its content. `track` counts from 1, and None is the one that a player plays."""
    if isinstance(source, Container):
        yield source
        return
    with ExitStack() as stack:
        yield _container(_seekable(source, stack), track, stack)


def _seekable(source: str | os.PathLike[str] | BinaryIO, stack: ExitStack) -> BinaryIO:
    stream: BinaryIO
    if isinstance(source, str | os.PathLike):
        stream = stack.enter_context(Path(source).open("rb", buffering=0))  # noqa: SIM115
    else:
        stream = source
    if stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    return copy


def _container(stream: BinaryIO, track: int | None, stack: ExitStack) -> Container:
    size = stream.seek(0, io.SEEK_END)
    if size == 0:
        raise AudioError("the file is empty. Record or copy it again.")
    stream.seek(0)
    head, raw_format = stream.read(headers.HEAD_BYTES), None
    if head.startswith(sphere.MAGIC):
        header = sphere.SphereHeader.of(head)
        if header.is_shortened:
            check_track(track, 1)
            header.check_shortened(size)
            blocks = partial(_shortened_blocks, stream, header)
            return Container(header.rate, header.channels, header.length, "NIST", blocks)
        findings, raw_format = header.findings(size), header.raw_format()
        findings = replace(findings, start=header.size) if raw_format else findings
    else:
        findings = headers.examine(stream, head, size) or mp3.examine(stream, size) or Findings()

    warnings = [findings.warning] if findings.warning else []
    sound = None if findings.several_streams else _sound_file(stream, findings, raw_format or {}, stack)
    if sound is not None:
        check_track(track, 1)
        container = _SoundReader(sound, stream, findings, stack, warnings).container()
    elif _has_ffmpeg():
        container = _track_container(_track(stream, track, stack, warnings), warnings)
    elif headers.looks_like_media(head):
        check_missing(findings.missing, None)
        raise AudioError(
            f"this is M4A, video, or audio of a rarer kind, or damaged. To read it, {VIDEO_EXTRA}"
        )
    else:
        raise unknown_format()
    check_missing(findings.missing, None if container.length is None else container.length / container.rate)
    return container


def _shortened_blocks(stream: BinaryIO, header: sphere.SphereHeader, position: int) -> Iterator[FloatArray]:
    stream.seek(0)
    wave = sphere.without_shorten(stream.read(), header.length * header.channels)
    with opened(io.BytesIO(wave)) as container:
        if (container.rate, container.channels) != (header.rate, header.channels):
            raise truncated()
        yield from container.blocks(position)


def _has_ffmpeg() -> bool:
    return find_spec("av") is not None


def _track(stream: BinaryIO, number: int | None, stack: ExitStack, warnings: list[str]) -> "Track":
    from frontend.tracks import Track

    return Track(stream, number, stack, warnings)


def _track_container(track: "Track", warnings: list[str]) -> Container:
    blocks = partial(track.blocks, track.rate, BLOCK_VALUES // track.channels)
    return Container(track.rate, track.channels, track.length, track.format, blocks, warnings, can_seek=False)


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a seekable file, which resets an MP3 decoder audibly."""

    def seekable(self) -> bool:
        return False

    def can_seek(self) -> bool:
        return bool(super().seekable())


def _sound_file(
    stream: BinaryIO, findings: Findings, raw_format: dict[str, Any], stack: ExitStack
) -> _Sequential | None:
    stream.seek(findings.start)
    source: headers.Patched | int
    if isinstance(stream, io.FileIO) and not findings.start and not findings.patches:
        source = os.dup(stream.fileno())  # read without calls back into Python, and closed by libsndfile
    else:
        source = headers.Patched(stream, findings.start, findings.patches)
    try:
        sound: _Sequential = stack.enter_context(_Sequential(source, **raw_format))
    except soundfile.LibsndfileError:
        return None
    return sound


@dataclass(frozen=True)
class _SoundReader:
    """Reads with libsndfile. Where that stumbles or stops early, FFmpeg goes on from the same sample."""

    sound: _Sequential
    stream: BinaryIO
    findings: Findings
    stack: ExitStack
    warnings: list[str]

    def container(self) -> Container:
        sound, unknown = self.sound, self.findings.length == "unknown"
        if sound.subtype == "MPEG_LAYER_III" and self.findings.length != "exact":
            self.warnings.extend(delay_warnings("mp3", sound.samplerate))
        length = None if unknown or sound.frames >= UNKNOWN_LENGTH else sound.frames
        name = "NIST" if sound.format == "RAW" else sound.format
        can_seek = sound.can_seek() and not unknown
        return Container(
            sound.samplerate,
            sound.channels,
            length,
            name,
            self._blocks,
            self.warnings,
            can_seek,
            sound.subtype.startswith("PCM"),
        )

    def _blocks(self, position: int) -> Iterator[FloatArray]:
        sound, stated = self.sound, self.sound.frames
        if position >= stated and self.findings.length != "unknown":
            return
        position, finished = yield from self._own_blocks(position)
        if not finished:
            for block in self._remaining_blocks(position):
                position += len(block)
                yield block
        lost = (stated - position) / sound.samplerate
        if (self.findings.length == "exact" or not finished) and self._is_loss(lost):
            check_missing(1 - position / stated, position / sound.samplerate)
            self.warnings.append(
                f"is cut short or damaged: {lost:.2f} s of its sound are missing. "
                "Times after the damage may be early by as much."
            )

    def _is_loss(self, seconds: float) -> bool:
        known = self.findings.length != "unknown" and self.sound.frames < UNKNOWN_LENGTH
        return known and seconds > SHORTEST_LOSS

    def _own_blocks(self, position: int) -> Generator[FloatArray, None, tuple[int, bool]]:
        """Returns the sample that it reached, and whether that is the end."""
        sound = self.sound
        size, is_ogg = BLOCK_VALUES // sound.channels, sound.format == "OGG"
        if position >= sound.frames:
            return position, sound.format != "MP3"
        try:
            if position:
                self._go_to(position, size)
            while len(block := self._read(min(size, sound.frames - position))):
                # libsndfile closes up the gap that a bad page leaves, and tells only its log.
                if is_ogg and "reports a hole" in sound.extra_info and _has_ffmpeg():
                    return position, False
                position += len(block)
                yield block
        except soundfile.LibsndfileError:
            return position, False
        return position, not self._goes_on()

    def _goes_on(self) -> bool:
        """libsndfile stops at the length in the first header, or at a guess from the first bit rate."""
        if self.sound.format == "MP3":
            return mp3.goes_on(self.stream, 0 if self.findings.length == "unknown" else mp3.SLACK)
        if self.sound.format == "OGG" and headers.ogg_goes_on(self.stream):
            self.warnings.append(headers.JOINED)
            return True
        return False

    def _read(self, count: int) -> FloatArray:
        if self.sound.subtype == "PCM_16":  # NumPy converts these faster than libsndfile does
            block = self.sound.read(count, "int16", always_2d=True).astype(np.float32)
            block *= 2.0**-15
        else:
            block = self.sound.read(count, "float32", always_2d=True)
        return cast(FloatArray, block)

    def _go_to(self, position: int, size: int) -> None:
        run_up = position
        if self.sound.can_seek():
            run_up = min(position, MP3_RUN_UP) if self.sound.format == "MP3" else 0
            self.sound.seek(position - run_up)
        for done in range(0, run_up, size):
            if not len(self.sound.read(min(size, run_up - done), "float32")):
                break

    def _remaining_blocks(self, position: int) -> Iterator[FloatArray]:
        if not _has_ffmpeg():
            if self.sound.format == "MP3" or headers.JOINED in self.warnings:
                raise AudioError(
                    "the file holds more than its header says, as when files are joined. "
                    f"To read it all, {VIDEO_EXTRA}"
                )
            raise AudioError(
                f"the file is cut short or damaged. Copy it again. If only a little is lost, {VIDEO_EXTRA}"
            )
        try:
            track = _track(self.stream, None, self.stack, self.warnings)
        except AudioError as error:
            raise truncated() from error
        if track.channels != self.sound.channels:
            raise truncated()
        return track.blocks(self.sound.samplerate, BLOCK_VALUES // track.channels, position)
