"""Synthetic sounds that are not speech: noise, bursts, clicks, tones and notes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from decoder.arrays import DoubleArray, FloatArray, floats

RATE = 8000
Random = np.random.Generator


def at_unit_level(samples: ArrayLike) -> FloatArray:
    """The `samples` with a root mean square of 1, unless they are all zero."""
    sound = floats(samples)
    return sound / max(float(np.sqrt(np.square(sound).mean())), 1e-12)


def log_uniform(low: float, high: float, random: Random) -> float:
    """A `random` number from `low` to `high`, as likely in one octave as in another."""
    return float(low * (high / low) ** random.random())


def noise(length: int, random: Random) -> FloatArray:
    """So many samples of steady noise, from white to rumbling, at times with a resonance."""
    sound = random.standard_normal(length, np.float32)
    if random.random() < 0.75:
        sound = signal.lfilter([1, -random.uniform(0, 0.9)], [1, -1 + log_uniform(0.005, 1, random)], sound)
    if random.random() < 0.3:
        peak = signal.iirpeak(log_uniform(100, 3500, random), log_uniform(2, 20, random), fs=RATE)
        sound = signal.lfilter(*peak, sound) + log_uniform(0.01, 1, random) * sound
    return at_unit_level(sound)


def gusts(length: int, random: Random) -> FloatArray:
    """So many samples of noise whose level wanders or swings, as fast as syllables at the most."""
    if random.random() < 0.3:
        swing = np.sin(2 * np.pi * log_uniform(0.3, 8, random) * np.arange(length) / RATE)
        return at_unit_level(noise(length, random) * (1 + random.uniform(0.3, 1) * swing))
    knots = np.exp(random.normal(0, random.uniform(0.3, 1.5), 2 + int(length / RATE * random.uniform(1, 8))))
    levels = np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)
    return at_unit_level(noise(length, random) * levels)


def _envelope(length: int, random: Random) -> DoubleArray:
    """Switched on and off, struck, or swelling."""
    place, kind = np.linspace(0, 1, length), random.integers(3)
    if kind == 0:
        return np.ones(length)
    return np.exp(-random.uniform(1, 8) * place) if kind == 1 else np.sin(np.pi * place)


def scattered(length: int, event: Callable[[], ArrayLike], random: Random) -> FloatArray:
    """So many samples in which the sounds that `event` makes come regularly, or at `random`."""
    sound, gap, regular = np.zeros(length, np.float32), log_uniform(0.1, 2, random), random.random() < 0.5
    start = int(random.uniform(0, min(gap * RATE, length)))
    while start < length:
        made = floats(event())[: length - start]
        sound[start : start + len(made)] += made * (1 if regular else log_uniform(0.2, 1, random))
        start += int(RATE * (gap if regular else 0.03 + random.exponential(gap)))
    return at_unit_level(sound)


def clicks(length: int, random: Random) -> FloatArray:
    """So many samples of clicks, knocks or bursts of noise, with nothing between them."""
    source, seconds = noise(2 * RATE, random), log_uniform(0.002, 0.6, random)

    def burst() -> DoubleArray:
        size, start = int(RATE * seconds * random.uniform(0.5, 1.5)), random.integers(RATE)
        return source[start : start + size] * _envelope(size, random)

    return scattered(length, burst, random)


def tones(length: int, random: Random) -> FloatArray:
    """So many samples of beeps, pairs of tones as a telephone dials them, sweeps, sirens or hum."""
    seconds, pitch = log_uniform(0.05, 4, random), log_uniform(50, 3000, random)
    chords: list[list[float]] = [[1], [1, random.uniform(1.05, 2)], [1, 2, 3, 4, 5], [1, 3, 5, 7]]
    ratios = chords[random.integers(len(chords))]
    sweep, warble = random.choice([0, 0, random.uniform(-2, 2)]), random.choice([0, 0, 0, 0.2])
    time = np.arange(int(RATE * seconds)) / RATE
    hertz = pitch * 2 ** (sweep * time / seconds + warble * np.sin(log_uniform(2, 40, random) * time))
    phase = floats(2 * np.pi * np.cumsum(hertz) / RATE)
    tone = np.sum([np.sin(ratio * phase) * (ratio * hertz < RATE / 2) / ratio for ratio in ratios], axis=0)
    if seconds > 2:
        return at_unit_level(np.resize(tone, length))
    shaped = tone * _envelope(len(tone), random)
    return scattered(length, lambda: shaped, random)


def notes(length: int, random: Random) -> FloatArray:
    """So many samples of a tune on one instrument, plucked or held."""
    lowest, seconds = log_uniform(70, 500, random), log_uniform(0.12, 1, random)
    harmonics = np.arange(1, random.integers(3, 25))
    timbre = random.uniform(0.2, 1, len(harmonics)) / harmonics ** random.uniform(0, 2)
    time = np.arange(int(RATE * seconds)) / RATE
    damping = random.choice([0, log_uniform(0.5, 8, random)]) * harmonics ** random.uniform(0, 1)
    partials = floats(timbre * np.exp(-np.outer(time, damping)))

    def note() -> FloatArray:
        hertz = lowest * 2 ** (random.integers(15) / 12) * harmonics
        waves = np.sin(np.outer(floats(2 * np.pi * time), floats(hertz)))
        return floats((waves * partials) @ floats(hertz < RATE / 2))

    if random.random() < 0.5:
        return scattered(length, note, random)
    return at_unit_level(np.concatenate([note() for _ in range(length // len(time) + 1)])[:length])


KINDS = (noise, gusts, clicks, tones, notes)
