"""Reading audio of any format, whole or in blocks, as one channel at the rate that is asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import soxr

from frontend.arrays import FloatArray, float_array
from frontend.channels import CANCELLING, cell_size, mixed_cells, regrouped
from frontend.containers import BLOCK_VALUES, Container, Source, opened
from frontend.errors import AudioError

_SOUND = "aif aifc aiff au bwf caf flac mp2 mp3 mpga nist oga ogg opus rf64 snd sph voc w64 wav wave wv1 wv2"
_RARER_SOUND = (
    "3ga aac ac3 adts amr ape awb dsf dss dts eac3 ec3 g722 gsm m4a m4b m4r mka mpc oma qcp ra shn sln spx "
    "tak tta weba wma wv"
)
_VIDEO = (
    "3g2 3gp 3gpp asf avi dv f4v flv m2ts m4v mkv mov mp4 mpeg mpg mts mxf nut ogv qt rm rmvb ts vob webm "
    "wmv wtv"
)
AUDIO_SUFFIXES = frozenset(f".{name}" for name in f"{_SOUND} {_RARER_SOUND} {_VIDEO}".split())  # lower case

LOWEST_RATE, HIGHEST_RATE = 1000, 768000
LARGEST_SAMPLE = 2.0**24  # floats on an integer scale pass; their power spectra still fit in 32 bits


@dataclass(frozen=True, eq=False)
class Audio:
    """What `read_audio` gives."""

    samples: FloatArray  # one channel, on the -1..1 scale
    rate: int
    warnings: tuple[str, ...] = ()  # what was wrong, but did not stop the reading


@dataclass(frozen=True)
class AudioInfo:
    """What `audio_info` gives."""

    rate: int
    channels: int
    seconds: float
    format: str  # "WAV", "FLAC", "OGG", "MP3", "NIST" for SPHERE, ...
    warnings: tuple[str, ...] = field(default=(), compare=False)  # reading the samples may find more


def audio_info(source: Source, *, track: int | None = None) -> AudioInfo:
    """Of a `source` and `track` as `read_audio` takes them. Decodes only if no header states the length."""
    with opened(source, track) as container:
        _check_rate(container.rate)
        length = container.length or sum(len(block) for block in container.blocks(0))
        if not length:
            raise _no_samples(0)
        seconds = length / container.rate
        return AudioInfo(container.rate, container.channels, seconds, container.format, _warnings(container))


def read_audio(
    source: Source,
    rate: int | None = None,
    channel: int | None = None,
    start: float = 0,
    end: float | None = None,
    *,
    track: int | None = None,
) -> Audio:
    """The samples of `source`, a path or a binary stream, as a player plays them. Raises AudioError.

    `rate` is in hertz, and None keeps the recording's. `channel` counts from 0, and None mixes them all.
    `start` and `end` are seconds, and an end beyond the recording is its end. `track` counts from 1, and None
    is the file's default sound track.
    """
    with opened(source, track) as container:
        blocks = list(_blocks(container, rate, channel, start, end))
        return Audio(np.concatenate(blocks), rate or container.rate, _warnings(container))


def read_blocks(
    source: Source,
    rate: int | None = None,
    channel: int | None = None,
    start: float = 0,
    end: float | None = None,
    *,
    track: int | None = None,
    warnings: list[str] | None = None,
) -> Iterator[FloatArray]:
    """The samples of `read_audio`, a few seconds at a time. After the last, its `warnings` join that list.

    `source`, `rate`, `channel`, `start`, `end` and `track` are as for `read_audio`.
    """
    with opened(source, track) as container:
        yield from _blocks(container, rate, channel, start, end)
        if warnings is not None:
            warnings += _warnings(container)


def _warnings(container: Container) -> tuple[str, ...]:
    return tuple(dict.fromkeys(container.warnings))


def resample(samples: FloatArray, rate: int, new_rate: int) -> FloatArray:
    """`samples` at `rate`, at `new_rate`. Refuses the rates and samples that `read_audio` would."""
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
    if channel is None and container.channels > 1:
        blocks = regrouped(_mixed(container, first, last), BLOCK_VALUES)
    else:
        own = (np.ascontiguousarray(block[:, channel or 0]) for block in container.blocks(first))
        blocks = _checked(container, own)
    for block in blocks:
        samples = block[: last - position]
        yield samples
        position += len(samples)
        if position >= last:
            return
    if position == first:
        raise _no_samples(start)


def _mixed(container: Container, first: int, last: int) -> Iterator[FloatArray]:
    """Cells lie at fixed places in the recording, so that all stretches of it are mixed alike."""
    size = cell_size(container.rate)
    position = max(0, first // size - 1) * size
    cells = regrouped(_checked(container, container.blocks(position)), size)
    for samples, cancelling in mixed_cells(cells, container.rate):
        if position + len(samples) > first:
            if cancelling and CANCELLING not in container.warnings:
                container.warnings.append(CANCELLING)
            yield samples[max(0, first - position) : last - position]
        position += len(samples)
        if position >= last:
            return


def _checked(container: Container, blocks: Iterator[FloatArray]) -> Iterator[FloatArray]:
    for block in blocks:
        if not container.whole_numbers:
            _check_samples(block)
        yield block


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
    if not -LARGEST_SAMPLE <= samples.min(initial=0) <= samples.max(initial=0) <= LARGEST_SAMPLE:
        raise AudioError("some samples are NaN, infinite or absurdly large. Export the audio again.")
