"""What the detector learns from: speech with labels, mixed anew each time with sounds that are not speech."""

from collections.abc import Iterator, Sequence

import numpy as np
import soxr
from scipy import ndimage, signal

from decoder.arrays import FloatArray, floats
from frontend.detector_network import BANDS, FRAME_SECONDS, BandMeter, relative_levels
from training.detector import sounds
from training.detector.sounds import RATE, Random, at_unit_level, log_uniform
from training.network.corruption import reverberate, telephone

SHIFT = round(RATE * FRAME_SECONDS)
SCENE = 8 * RATE  # samples of one background
UNSURE = 0.5  # the label of a frame that is left out of the loss
LEAST_RANGE_DB = 22.0  # of a recording whose levels can show where its speech is
SIGNAL_TO_NOISE_DB = (-5.0, 25.0)


def speech_labels(samples: FloatArray) -> FloatArray | None:
    """For each frame of a clean recording's `samples`: 1 in speech, 0 in a pause, or UNSURE.

    Speech is sound near a vowel, which is loud for longer than a click is. This needs no lexicon, and so
    suits any language. Gives None if the recording is too noisy to tell.
    """
    levels = 10 * np.log10(BandMeter(RATE).powers(samples, last=True)[..., 3:].sum(axis=(1, 2)) + 1e-14)
    if len(levels) < 12:
        return None
    floor, peak = np.percentile(levels[levels > levels.max() - 80], [5, 95])
    if peak - floor < LEAST_RANGE_DB:
        return None
    vowels = ndimage.binary_opening(levels > max(peak - 20, floor + 14), np.ones(3))
    sound = levels > max(peak - 35, floor + 8)
    spoken = np.pad(sound & ndimage.binary_dilation(vowels, iterations=5), 5)
    speech = ndimage.binary_closing(spoken, np.ones(5))[5:-5]
    lasting = ndimage.binary_opening(sound, np.ones(3))  # a breath, or perhaps a very soft word
    unsure = ndimage.binary_dilation(speech, iterations=2) | lasting
    return floats(np.where(speech, 1, np.where(unsure, UNSURE, 0)))


def _at_speed(samples: FloatArray, speed: float) -> FloatArray:
    return floats(soxr.resample(samples, round(RATE * speed, -2), RATE, "LQ"))


def _whispered(samples: FloatArray, random: Random) -> FloatArray:
    """Noise takes the voice's place, under a spectrum too coarse to hold its harmonics."""
    spectra = signal.stft(samples, nperseg=48)[2]
    breath = signal.stft(random.standard_normal(len(samples), np.float32), nperseg=48)[2]
    return floats(signal.istft(ndimage.uniform_filter1d(np.abs(spectra), 7) * breath)[1][: len(samples)])


def _voices(recordings: Sequence[FloatArray], random: Random) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Each recording at another speed, and perhaps in another room or on a line; and its labels."""
    for index in random.permutation(len(recordings)):
        samples = _at_speed(recordings[index], log_uniform(0.82, 1.25, random))
        if (labels := speech_labels(samples)) is None or not (labels == 1).any():
            continue
        samples = np.pad(samples, (0, len(labels) * SHIFT - len(samples)))
        if random.random() < 0.04:
            samples = _whispered(samples, random)
        if random.random() < 0.3:
            samples = reverberate(samples, RATE, random)
            labels[ndimage.binary_dilation(labels == 1, iterations=4) & (labels == 0)] = UNSURE
        if random.random() < 0.15:
            samples = telephone(samples, RATE, random)
        if random.random() < 0.06:
            limit = np.abs(samples).max() * log_uniform(0.03, 0.5, random)
            samples = samples.clip(-limit, limit)
        yield floats(samples / np.sqrt(np.square(samples.reshape(-1, SHIFT)[labels == 1]).mean())), labels


def _recorded_scene(recordings: Sequence[FloatArray], random: Random) -> FloatArray:
    """A part of a long recording, or a short one again and again, at another speed."""
    recording, speed = recordings[int(random.integers(len(recordings)))], log_uniform(0.6, 1.6, random)
    start = random.integers(max(len(recording) - 2 * SCENE, 1))
    sound = _at_speed(recording[start : start + int(1.1 * speed * SCENE)], speed)
    if len(sound) < 2 * RATE:
        return sounds.scattered(SCENE, lambda: sound, random)
    return at_unit_level(np.resize(sound, SCENE))


class Examples:
    """Mixtures of `speech` with `music`, other recorded `effects` and synthetic sounds, all at RATE.

    `random` draws the speeds, rooms and backgrounds once, and then each mixture.
    """

    def __init__(
        self,
        speech: Sequence[FloatArray],
        music: Sequence[FloatArray],
        effects: Sequence[FloatArray],
        random: Random,
    ) -> None:
        voices, labels = zip(*_voices(speech, random), strict=True)
        self._random, self._speech, self._labels = random, np.concatenate(voices), np.concatenate(labels)
        count = max(len(self._speech) // SCENE // 8, 1)
        self._rooms = [sounds.noise(SCENE, random) for _ in range(count)]
        self._scenes = [
            *(kind(SCENE, random) for kind in sounds.KINDS for _ in range(count)),
            *(_recorded_scene(music, random) for _ in range(6 * count)),
            *(_recorded_scene(effects, random) for _ in range(3 * count)),
        ]
        for index in random.choice(len(self._scenes), len(self._scenes) // 6, replace=False):
            self._scenes[index] = reverberate(self._scenes[index], RATE, random)

    def batch(self, size: int, frames: int) -> tuple[FloatArray, FloatArray]:
        """The network's inputs for `size` mixtures of so many `frames`, and their labels."""
        inputs, labels = zip(*(self._example(frames) for _ in range(size)), strict=True)
        return np.stack(inputs), np.stack(labels)

    def _example(self, frames: int) -> tuple[FloatArray, FloatArray]:
        random, length = self._random, frames * SHIFT
        samples, labels = self._spoken(frames)
        if random.random() < 0.65 or not labels.any():
            background = self._part(self._scenes if random.random() < 0.85 else self._rooms, length)
            if random.random() < 0.25:
                background += self._part(self._scenes, length) * log_uniform(0.05, 1, random)
            if random.random() < 0.2:  # it starts or stops
                background[:: random.choice([1, -1])][: random.integers(length)] = 0
            samples += background * 10 ** (-random.uniform(*SIGNAL_TO_NOISE_DB) / 20)
        if random.random() < 0.6:
            samples += self._part(self._rooms, length) * 10 ** (-random.uniform(15, 65) / 20)
        microphone = np.interp(np.linspace(0, 5, BANDS), np.arange(6), random.normal(0, 1, 6))
        microphone += np.linspace(-1, 1, BANDS) * random.normal(0, 1)
        if random.random() < 0.2:
            microphone[:10] -= np.linspace(random.uniform(2, 10), 0, 10)
        powers = BandMeter(RATE).powers(samples, last=True) * floats(np.exp(microphone))
        return relative_levels(powers), labels

    def _spoken(self, frames: int) -> tuple[FloatArray, FloatArray]:
        """Speech throughout; as little as a word of it, in digital silence; or none."""
        random = self._random
        samples, labels = np.zeros((frames, SHIFT), np.float32), np.zeros(frames, np.float32)
        kind = random.random()
        if kind < 0.65:
            count = frames if kind < 0.42 else round(log_uniform(7, frames, random))
            source, place = random.integers(len(self._labels) - count), random.integers(frames - count + 1)
            samples[place : place + count] = self._speech.reshape(-1, SHIFT)[source : source + count]
            labels[place : place + count] = self._labels[source : source + count]
            if (labels == 1).sum() < 4:
                labels[labels == 1] = UNSURE
        return samples.ravel(), labels

    def _part(self, scenes: Sequence[FloatArray], length: int) -> FloatArray:
        start = self._random.integers(SCENE - length + 1)
        return scenes[int(self._random.integers(len(scenes)))][start : start + length].copy()
