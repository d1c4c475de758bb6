"""Placing decoded frames at the times when a player plays them."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from frontend.errors import AudioError

# All in seconds.
JITTER = 0.03  # timestamps may stray this far from the count of samples
ROUNDING = 0.002  # and this far where packets are known to be lost
LONGEST_OVERLAP = 0.5  # a clock that goes back further has been reset
LONGEST_BROADCAST_GAP = 10.0  # and so has a broadcast's that goes on further
MOST_SILENCE = 7200.0  # that timestamps may add to one recording
NOTICEABLE_DELAY = 0.04

WITNESSES = 8  # frames after a jump that must bear it out
# Samples by which the usual encoders shift the sound. Only some containers can state it.
ENCODER_DELAYS = {"aac": 1024, "aac_latm": 1024, "mp3": 1105, "mp3float": 1105}


class TimedFrame(NamedTuple):
    """A decoder's frame."""

    time: float | None  # seconds on the player's clock, if the container says
    seconds: float
    follows_damage: bool
    content: Any


def placed(
    frames: Iterator[TimedFrame], broadcast: bool, warnings: list[str]
) -> Iterator[tuple[float, TimedFrame]]:
    """Each of the `frames`, after the seconds of silence that go before it, or (below 0) that it overlaps.

    In a `broadcast` format the clock may be reset at any time. The first jump is noted in `warnings`.
    """
    ahead: deque[TimedFrame] = deque()
    position = clock_offset = silence = 0.0
    longest_gap, warned = LONGEST_BROADCAST_GAP if broadcast else math.inf, False
    while (frame := ahead.popleft() if ahead else next(frames, None)) is not None:
        expected, shift = position + clock_offset, 0.0
        tolerance = ROUNDING if frame.follows_damage or not position else JITTER
        if frame.time is not None and abs(frame.time - expected) > tolerance:
            ahead.extend(islice(frames, WITNESSES - len(ahead)))
            shift = _lasting_shift([frame, *ahead], expected, tolerance)
            if shift and position and not (warned or frame.follows_damage):
                warnings.append(f"its timestamps jump at {position:.2f} s. Times are those of a player.")
                warned = True
            if shift < -LONGEST_OVERLAP or (position and shift > longest_gap):
                clock_offset, shift = clock_offset + shift, 0.0
            silence += max(shift, 0)
            if silence > MOST_SILENCE:
                raise AudioError(
                    f"its timestamps leave over {MOST_SILENCE / 3600:g} hours without sound. "
                    "Keep the sound alone: ffmpeg -i FILE new.flac"
                )
        yield shift, frame
        position += shift + frame.seconds


def _lasting_shift(frames: list[TimedFrame], expected: float, tolerance: float) -> float:
    """How far all the frames are from where they would be if played on end."""
    shifts = []
    for frame in frames:
        if frame.time is not None:
            shifts.append(frame.time - expected)
        expected += frame.seconds
    if min(shifts) > tolerance:
        return min(shifts)
    return max(shifts) if max(shifts) < -tolerance else 0.0


def delay_warnings(codec: str, rate: int) -> list[str]:
    """For a file in FFmpeg's `codec` at `rate` that does not state its encoder's delay."""
    samples = ENCODER_DELAYS.get(codec, 0)
    if codec in ("wmav1", "wmav2"):  # one frame, whose size follows the rate
        samples = 512 if rate <= 16000 else 1024 if rate <= 22050 else 2048
    delay = samples / rate
    if delay <= NOTICEABLE_DELAY:
        return []
    return [
        f"does not state its encoder's delay. Times are those of a player, and may be {1000 * delay:.0f} ms "
        "off those of the recording that it was made from."
    ]
