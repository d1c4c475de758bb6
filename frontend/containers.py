"""Opening audio with the library that can decode it. The content decides, never the file's name."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from frontend import headers
from frontend.arrays import FloatArray
from frontend.errors import AudioError

BLOCK_VALUES = 1 << 16
MP3_RUN_UP = 1 << 15  # samples; an MP3 frame borrows bits from those before it, and is silent without them
UNKNOWN_LENGTH = 1 << 62  # libsndfile's count for a stream that does not state one is above this
# Containers that hold their own data. FFmpeg's playlists would open other files and addresses.
VIDEO_FORMATS = "mov,matroska,avi,asf,flv,mpeg,mpegts,aac,ac3,amr,ogg,caf,wv,wav"


@dataclass(frozen=True)
class Container:
    rate: int
    channels: int
    length: int | None  # samples a channel, where the header knows
    format: str
    blocks: Callable[[int], Iterator[FloatArray]]  # [samples, channels] from the given sample on; call once
    warnings: list[str] = field(default_factory=list)  # what was wrong but survived; reading adds to it


Source = str | os.PathLike[str] | BinaryIO | Container


def held_in_memory(samples: FloatArray, rate: int) -> Container:
    """Of samples with a column for each channel, or of one channel. It can be read any number of times."""
    table = samples.reshape(len(samples), -1)
    return Container(rate, table.shape[1], len(table), "ARRAY", partial(_array_blocks, table))


def _array_blocks(table: FloatArray, position: int) -> Iterator[FloatArray]:
    size = BLOCK_VALUES // table.shape[1]
    return (table[start : start + size] for start in range(position, len(table), size))


@contextmanager
def opened(source: Source, track: int | None = None) -> Iterator[Container]:
    if isinstance(source, Container):
        yield source
        return
    with ExitStack() as stack:
        stream = _seekable(source, stack)
        size = stream.seek(0, io.SEEK_END)
        if size == 0:
            raise AudioError("the file is empty. Record or copy it again.")
        stream.seek(0)
        head = stream.read(4096)
        stream.seek(0)
        if head.startswith(b"NIST_1A") and b"embedded-shorten" in head.partition(b"end_head")[0]:
            wave = io.BytesIO(_without_shorten(stream.read()))
            yield _sound_container(stack.enter_context(_Sequential(wave)), "NIST", wave)
            return
        readable = headers.checked(stream, head, size)
        readable.seek(0)
        try:
            sound = stack.enter_context(_Sequential(_for_libsndfile(readable)))
        except soundfile.LibsndfileError:
            stream.seek(0)
            container = _video_container(stream, stack, track)
        else:
            container = _sound_container(sound, sound.format, stream)
        yield container


def _for_libsndfile(stream: BinaryIO | headers.Patched) -> headers.Patched | int:
    """A descriptor is read without calls back into Python. libsndfile closes the one that it is given."""
    if isinstance(stream, io.FileIO):
        return os.dup(stream.fileno())
    return stream if isinstance(stream, headers.Patched) else headers.Patched(stream)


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


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a seekable file, which resets an MP3 decoder audibly."""

    def seekable(self) -> bool:
        return False


def _sound_container(sound: _Sequential, name: str, stream: BinaryIO) -> Container:
    length = sound.frames if sound.frames < UNKNOWN_LENGTH else None
    return Container(sound.samplerate, sound.channels, length, name, partial(_sound_blocks, sound, stream))


def _sound_blocks(sound: _Sequential, stream: BinaryIO, position: int) -> Iterator[FloatArray]:
    if position >= sound.frames:
        return
    try:
        if position:
            run_up = min(position, MP3_RUN_UP) if sound.format == "MP3" else 0
            sound.seek(position - run_up)
            sound.read(run_up, dtype="float32")
        size = BLOCK_VALUES // sound.channels
        while len(block := sound.read(min(size, sound.frames - position), dtype="float32", always_2d=True)):
            position += len(block)
            yield block
    except soundfile.LibsndfileError as error:
        raise headers.truncated() from error
    if position < sound.frames < UNKNOWN_LENGTH and sound.format == "FLAC":  # others' lengths are estimates
        raise headers.truncated()
    if sound.format == "MP3":
        headers.check_mp3_was_read(stream)


@lru_cache(maxsize=1)  # a call's segments are read one after another, and shorten cannot seek
def _without_shorten(sphere: bytes) -> bytes:
    import desphere

    try:
        wave: bytes = desphere.transcode_bytes(sphere)
    except (desphere.DesphereError, ValueError, IndexError, OverflowError) as error:
        raise AudioError(
            f"this shorten-coded SPHERE file cannot be decoded ({error}). "
            "Copy it again, or convert it: sph2pipe -f wav FILE new.wav"
        ) from error
    return wave


def _video_container(stream: BinaryIO, stack: ExitStack, number: int | None) -> Container:
    try:
        import av
    except ImportError:
        raise AudioError(
            "this is not WAV, FLAC, Ogg, MP3, AIFF or SPHERE audio. "
            "For M4A and video, install the extra: pip install 'consensus-asr[video]'"
        ) from None
    try:
        options = {"format_whitelist": VIDEO_FORMATS}
        video = stack.enter_context(av.open(stream, "r", container_options=options, metadata_errors="ignore"))
    except (av.FFmpegError, OSError) as error:
        raise AudioError(
            "this is not audio in a known format, or it is damaged. Convert it to WAV or FLAC."
        ) from error
    if not video.streams.audio:
        raise AudioError("the file has no sound track. Give a recording with sound.")
    if number is not None and not 1 <= number <= len(video.streams.audio):
        raise AudioError(
            f"there is no sound track {number}. Choose one from 1 to {len(video.streams.audio)}."
        )
    track = video.streams.audio[(number or 1) - 1]
    if not track.codec_context or not track.rate or not track.channels:
        raise headers.truncated()
    rate: int = track.rate
    seconds = track.duration * track.time_base if track.duration and track.time_base else None
    length = None if seconds is None else round(seconds * rate)
    name = video.format.name.split(",")[0].upper()
    return Container(rate, track.channels, length, name, partial(_video_blocks, video, track))


def _video_blocks(video: Any, track: Any, skipped: int) -> Iterator[FloatArray]:
    """Decodes from the start: seeking in these containers is not exact to the sample."""
    import av

    channels = track.channels
    to_floats = av.AudioResampler("flt", track.layout, track.rate, frame_size=BLOCK_VALUES // channels)
    try:
        for frame in chain(video.decode(track), [None]):
            for converted in to_floats.resample(frame):
                block = np.asarray(converted.to_ndarray(), dtype=np.float32).reshape(-1, channels)
                if skipped < len(block):
                    yield block[skipped:]
                skipped = max(0, skipped - len(block))
    except (av.FFmpegError, ValueError) as error:
        raise headers.truncated() from error
