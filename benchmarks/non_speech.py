"""Recordings with no speech, and speech in noise, for measuring. The detector was trained on none of them."""

from pathlib import Path

import numpy as np

from decoder.arrays import FloatArray, floats
from frontend import read_audio

RATE = 16000
MUSIC = ("manolo_camp-morning_coffee.wav", "reno_project-system.wav")  # of Debian's asterisk-moh-opsound-wav
MUSIC_FOLDER = Path("/usr/share/asterisk/moh")
NOISES = ("white", "pink", "music")


def level(samples: FloatArray) -> float:
    """The root mean square of the `samples`."""
    return float(np.sqrt(np.square(samples).mean()))


def music(folder: Path) -> FloatArray:
    """The pieces in this `folder` that are kept for measuring, one after another."""
    return np.concatenate([read_audio(folder / name, RATE).samples for name in MUSIC])


def coloured(length: int, slope: float, random: np.random.Generator) -> FloatArray:
    """So many samples of noise at level 1, whose power goes with frequency to the `slope`."""
    hertz = np.fft.rfftfreq(length, 1 / RATE).clip(min=20)
    noise = floats(np.fft.irfft(np.fft.rfft(random.standard_normal(length)) * hertz ** (slope / 2), length))
    return noise / level(noise)


def ten_minutes(folder: Path) -> dict[str, FloatArray]:
    """Five of the music in this `folder`, and one each of five other kinds."""
    random, pieces, length = np.random.default_rng(1), music(folder), 60 * RATE
    time, room = np.arange(length) / RATE, 0.002 * coloured(length, -1, random)
    clicks = np.zeros(length)
    for start in random.integers(length - RATE, size=80):
        size = random.integers(50, 1500)
        clicks[start : start + size] += random.normal(0, random.uniform(0.02, 0.2), size) * np.linspace(
            1, 0, size
        )
    steady = [0.05 * coloured(length // 3, slope, random) for slope in (0, -1, -2)]
    dialled = np.sin(2 * np.pi * (697 + 80 * (time // 0.7 % 4)) * time) + np.sin(2 * np.pi * 1336 * time)
    return {
        "music": pieces[: 5 * length],
        "steady noise": np.concatenate(steady),
        "changing noise": floats(20 * room * (1.1 + np.sin(3 * time + 4 * np.sin(time)))),
        "clicks": floats(clicks + room),
        "tones": floats(0.1 * dialled * (time % 0.7 < 0.25) + room),
        "silence": floats(room * (time > 30)),
    }


def in_noise(
    samples: FloatArray, kind: str, decibels: float, pieces: FloatArray, random: np.random.Generator
) -> FloatArray:
    """The `samples` so many `decibels` over a `kind` of NOISES; music is a `random` part of the `pieces`."""
    if kind == "music":
        start = random.integers(len(pieces) - len(samples))
        noise = pieces[start : start + len(samples)]
    else:
        noise = coloured(len(samples), {"white": 0, "pink": -1}[kind], random)
    mixed = samples + noise * (level(samples) / level(noise) * 10 ** (-decibels / 20))
    return floats(mixed / max(1.0, np.abs(mixed).max()))
