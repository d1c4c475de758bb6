"""Sounds whose properties are known, and files made of them."""

import io
import subprocess

import numpy as np
import soundfile


def tone(hz=440, seconds=1.0, rate=16000):
    return (0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)).astype(np.float32)


def noise(seconds=1.0, deviation=0.05, rate=16000, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, round(seconds * rate)).astype(np.float32)


def encoded(samples, rate=16000, container="WAV", subtype=None):
    stream = io.BytesIO()
    soundfile.write(stream, samples, rate, subtype, format=container)
    return stream.getvalue()


def ffmpeg(folder, *arguments):
    """Runs the ffmpeg program in `folder`. Each argument is a path, or options with spaces between them."""
    words = [word for each in arguments for word in (each.split() if isinstance(each, str) else [each])]
    subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *words], cwd=folder, check=True)


def onsets(audio):
    """The times at which bursts of loud sound begin, a fifth of a second or more after the last."""
    loud = np.flatnonzero(np.abs(audio.samples) > 0.25) / audio.rate
    return loud[np.diff(loud, prepend=-1) > 0.2]
