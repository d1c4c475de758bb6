"""Speech as other rooms, noises and telephone lines would give it. Samples keep their times."""

import io
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import soundfile
import soxr
from scipy import fft, signal

from decoder.arrays import FloatArray, floats
from frontend import read_audio, resample
from training.network.settings import Corruption

TELEPHONE_RATE = 8000
MU = 255.0
REVERBERATION_SECONDS = (0.15, 0.9)  # in which sound dies away by 60 dB
DIRECT_DB = (-3.0, 12.0)  # of the direct sound over its echoes
SIGNAL_TO_NOISE_DB = (5.0, 28.0)
NOISE_SECONDS = 16  # after which noise repeats
LONGEST_SOUND = 600.0  # seconds of a file of noise or music that are used
CODECS = (("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"))
CODEC_RATE = 16000


def corrupt(
    utterances: Sequence[FloatArray], rate: int, settings: Corruption, random: np.random.Generator
) -> list[FloatArray]:
    """All the utterances are in one room, and on one line."""
    samples = np.concatenate(utterances)
    if len(samples) >= rate:
        if random.random() < settings.reverberation:
            samples = reverberate(samples, rate, random)
        if random.random() < settings.noise:
            samples = add_noise(samples, rate, random.uniform(*SIGNAL_TO_NOISE_DB), random, settings.sounds)
        if random.random() < settings.telephone:
            samples = telephone(samples, rate, random)
        if settings.codec and random.random() < settings.codec:
            samples = through_codec(samples, rate, random)
    return np.split(samples, np.cumsum([len(each) for each in utterances])[:-1])


def _level(samples: FloatArray) -> float:
    return max(float(np.sqrt(np.square(samples).mean())), 1e-9)


def _coloured(length: int, slope: float, random: np.random.Generator) -> FloatArray:
    """Noise of level 1, whose power goes with frequency to the `slope`, with some bumps."""
    size = fft.next_fast_len(length, real=True)
    frequency = np.linspace(0.01, 1, size // 2 + 1)
    gain = frequency ** (slope / 2) * np.exp(
        np.interp(frequency**0.5, np.linspace(0, 1, 8), random.normal(0, 0.5, 8))
    )
    noise = floats(
        fft.irfft(fft.rfft(random.standard_normal(size, np.float32)) * floats(gain), size)[:length]
    )
    return noise / _level(noise)


def reverberate(samples: FloatArray, rate: int, random: np.random.Generator) -> FloatArray:
    length = int(rate * random.uniform(*REVERBERATION_SECONDS))
    response = _coloured(length, random.uniform(-1, 0), random) * floats(np.logspace(0, -3, length))
    response[: rate // 300] = 0
    response *= 10 ** (-random.uniform(*DIRECT_DB) / 20) / np.linalg.norm(response)
    response[0] = 1
    heard = floats(signal.oaconvolve(samples, response)[: len(samples)])
    return heard * (_level(samples) / _level(heard))


def add_noise(
    samples: FloatArray, rate: int, decibels: float, random: np.random.Generator, sounds: Sequence[str] = ()
) -> FloatArray:
    """Half the time a stretch of one of the audio files `sounds`, if there are any."""
    if sounds and random.random() < 0.5:
        recording = _recorded(sounds[int(random.integers(len(sounds)))], rate)
        noise = recording.take(random.integers(len(recording)) + np.arange(len(samples)), mode="wrap")
    else:
        noise = _synthetic_noise(samples, rate, random)
    gain = _level(samples) / _level(noise) * 10 ** (-decibels / 20)
    return floats(samples + np.resize(noise * gain, len(samples)))


@lru_cache(maxsize=8)
def _recorded(path: str, rate: int) -> FloatArray:
    return read_audio(path, rate, end=LONGEST_SOUND).samples


def _synthetic_noise(samples: FloatArray, rate: int, random: np.random.Generator) -> FloatArray:
    length = min(len(samples), NOISE_SECONDS * rate)
    kind = random.choice(["steady", "gusts", "babble", "notes"], p=[0.4, 0.2, 0.2, 0.2])
    noise = _coloured(length, random.uniform(-2, 0), random)
    if kind == "gusts":
        knots = np.exp(random.normal(0, 1, 2 + int(length / rate * random.uniform(1, 6))))
        noise *= np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)
    elif kind == "babble":  # backwards, so that it holds no words
        starts = random.integers(len(samples) - length + 1, size=5)
        noise = floats(np.sum([samples[start : start + length][::-1] for start in starts], axis=0))
    elif kind == "notes":
        noise = 0.03 * noise + _notes(length, rate, random)
    return noise


def _notes(length: int, rate: int, random: np.random.Generator) -> FloatArray:
    """Harmonic tones that die away, in place of music."""
    sound, harmonics = np.zeros(length, np.float32), np.arange(1, 7)
    for start in random.integers(length, size=1 + 4 * length // rate):
        seconds = floats(np.arange(min(length - start, int(rate * random.uniform(0.2, 1.2)))) / rate)
        angles = np.outer(seconds, floats(2 * np.pi * 80 * 2 ** random.uniform(0, 3) * harmonics))
        tone = np.sin(angles) @ floats(random.random(len(harmonics)) / harmonics)
        sound[start : start + len(tone)] += tone * np.exp(-random.uniform(0, 5) * seconds)
    return sound


def telephone(samples: FloatArray, rate: int, random: np.random.Generator) -> FloatArray:
    """At 8 kHz; often through a line's filter, and most often in 8 bits of mu-law."""
    narrow = soxr.resample(samples, rate, TELEPHONE_RATE)
    if random.random() < 0.5:
        band = random.uniform(100, 350), random.uniform(3200, 3800)
        narrow = signal.sosfilt(signal.butter(4, band, "bandpass", fs=TELEPHONE_RATE, output="sos"), narrow)
    narrow = floats(np.clip(narrow * 10 ** random.uniform(-0.5, 0.3), -1, 1))
    if random.random() < 0.75:
        steps = np.round(127 / np.log1p(MU) * np.log1p(MU * np.abs(narrow)))
        narrow = floats(np.sign(narrow) * np.expm1(steps * (np.log1p(MU) / 127)) / MU)
    heard = soxr.resample(narrow, TELEPHONE_RATE, rate)[: len(samples)]
    return floats(np.pad(heard, (0, len(samples) - len(heard))))


def through_codec(samples: FloatArray, rate: int, random: np.random.Generator) -> FloatArray:
    """Encoded at a low bit rate and decoded again. libsndfile takes out the codecs' delays."""
    container, codec = CODECS[random.integers(len(CODECS))]
    file, gain = io.BytesIO(), 0.5 / max(float(np.abs(samples).max()), 1e-9)
    strength = random.uniform(0.6, 0.95)
    with soundfile.SoundFile(
        file, "w", CODEC_RATE, 1, codec, format=container, compression_level=strength
    ) as coded:
        for block in np.array_split(resample(samples * gain, rate, CODEC_RATE), 1 + len(samples) // rate):
            coded.write(block)  # Vorbis puts a whole block on the stack
    file.seek(0)
    heard = resample(soundfile.read(file, dtype="float32")[0], CODEC_RATE, rate)[: len(samples)] / gain
    return floats(np.pad(heard, (0, len(samples) - len(heard))))
