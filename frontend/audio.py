"""Reading audio of any format, whole or in blocks, as one channel at the rate that is asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import soxr

from frontend.arrays import FloatArray, float_array
from frontend.containers import Container, Source, opened
from frontend.errors import AudioError

_SOUND = "aif aifc aiff au caf flac mp3 nist oga ogg opus rf64 sph w64 wav wave wv1 wv2"
_VIDEO = "3gp aac amr avi flv m4a m4b m4v mka mkv mov mp4 mpeg mpg webm wma wmv"
AUDIO_SUFFIXES = frozenset(f".{name}" for name in f"{_SOUND} {_VIDEO}".split())  # in lower case

LOWEST_RATE, HIGHEST_RATE = 1000, 768000
LARGEST_SAMPLE = 2.0**24  # floats on an integer scale pass; their power spectra still fit in 32 bits


@dataclass(frozen=True, eq=False)
class Audio:
    samples: FloatArray  # one channel, on the -1..1 scale
    rate: int


@dataclass(frozen=True)
class AudioInfo:
    rate: int
    channels: int
    seconds: float
    format: str  # "WAV", "FLAC", "OGG", "MP3", "NIST" for SPHERE, ...


def audio_info(source: Source) -> AudioInfo:
    """From the header, unless that does not state the length."""
    with opened(source) as container:
        _check_rate(container.rate)
        length = container.length or sum(len(block) for block in container.blocks(0))
        if not length:
            raise _no_samples(0)
        return AudioInfo(container.rate, container.channels, length / container.rate, container.format)


def read_audio(
    source: Source,
    rate: int | None = None,
    channel: int | None = None,
    start: float = 0,
    end: float | None = None,
) -> Audio:
    """Channels count from 0, and None mixes them. An `end` beyond the recording is its end."""
    with opened(source) as container:
        blocks = list(_blocks(container, rate, channel, start, end))
        return Audio(np.concatenate(blocks), rate or container.rate)


def read_blocks(
    source: Source,
    rate: int | None = None,
    channel: int | None = None,
    start: float = 0,
    end: float | None = None,
) -> Iterator[FloatArray]:
    """The samples of `read_audio`, a few seconds at a time."""
    with opened(source) as container:
        yield from _blocks(container, rate, channel, start, end)


def resample(samples: FloatArray, rate: int, new_rate: int) -> FloatArray:
    """Also refuses what `read_audio` would: a rate that cannot be right, and samples that are not numbers."""
    _check_rate(rate)
    _check_rate(new_rate)
    samples = float_array(samples, 1)
    _check_samples(samples)
    return samples if rate == new_rate else float_array(soxr.resample(samples, rate, new_rate), 1)


def _blocks(
    container: Container, rate: int | None, channel: int | None, start: float, end: float | None
) -> Iterator[FloatArray]:
    _check_rate(container.rate)
    blocks = _mono_blocks(container, channel, start, end)
    if rate is None or rate == container.rate:
        yield from blocks
        return
    _check_rate(rate)
    resampler = soxr.ResampleStream(container.rate, rate, 1)
    for block in blocks:
        yield resampler.resample_chunk(block)
    yield resampler.resample_chunk(np.zeros(0, dtype=np.float32), last=True)


def _mono_blocks(
    container: Container, channel: int | None, start: float, end: float | None
) -> Iterator[FloatArray]:
    if channel is not None and not 0 <= channel < container.channels:
        raise AudioError(
            f"channel {channel + 1} was asked for, counting from 1, but the audio has {container.channels}. "
            "Choose one that it has."
        )
    if not 0 <= start < (math.inf if end is None else end):
        raise AudioError(f"no audio lies between {start} s and {end} s. Check the segment's times.")
    last = round(min(math.inf if end is None else end * container.rate, 2**62))
    first = position = round(min(start * container.rate, 2**62))
    for block in container.blocks(first):
        wanted = block[: last - position]
        if channel is not None or container.channels == 1:
            samples = np.ascontiguousarray(wanted[:, channel or 0])
            _check_samples(samples)
        else:
            _check_samples(wanted)
            samples = wanted @ np.full(container.channels, 1 / container.channels, dtype=np.float32)
        yield samples
        position += len(wanted)
        if position >= last:
            return
    if position == first:
        raise _no_samples(start)


def _no_samples(start: float) -> AudioError:
    if start:
        return AudioError(f"the recording ends before {start:g} s. Check the segment's times.")
    return AudioError("the file holds no samples. Record or copy it again.")


def _check_rate(rate: int) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise AudioError(
            f"a sample rate of {rate} Hz cannot be right. Use one from {LOWEST_RATE} to {HIGHEST_RATE} Hz."
        )


def _check_samples(samples: FloatArray) -> None:
    if not np.abs(samples).max(initial=0) <= LARGEST_SAMPLE:
        raise AudioError("some samples are NaN, infinite or absurdly large. Export the audio again.")
