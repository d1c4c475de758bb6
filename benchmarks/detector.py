"""The speech detector (VAD) beside Silero's, which faster-whisper ships: what each misses and invents.

    python -m benchmarks.detector DATA [--clips N] [--music FOLDER] [--sounds FOLDER]... [--no-silero]

Missed speech is measured on the words of timit-sample/dev, and as clips of each dev set in which nothing is
found. --sounds names a folder of more recordings with no speech, of which the first 30 seconds are heard.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import asr
from benchmarks.non_speech import MUSIC_FOLDER, NOISES, RATE, in_noise, music, ten_minutes
from decoder.arrays import FloatArray, floats
from frontend import AUDIO_SUFFIXES, detect_speech, read_audio, resample
from frontend.detector import Stretch
from recipes.shared import print_table

SETS = ("librispeech", "commonvoice-en", "speechocean", "commonvoice-fa", "timit-sample")
Detector = Callable[[FloatArray], list[Stretch]]


def silero(samples: FloatArray) -> list[Stretch]:
    """Its stretches in these `samples` with Silero's own defaults, but with no padding, as ours have none."""
    from faster_whisper.vad import VadOptions, get_speech_timestamps

    options = VadOptions(min_speech_duration_ms=250, min_silence_duration_ms=100, speech_pad_ms=0)
    return [(found["start"] / RATE, found["end"] / RATE) for found in get_speech_timestamps(samples, options)]


class Comparison:
    """A table with a column for each of the `detectors`."""

    def __init__(self, detectors: dict[str, Detector]) -> None:
        self._detectors, self._cpu, self._seconds = detectors, defaultdict[str, float](float), 0.0
        self._rows: list[list[object]] = []
        for detect in detectors.values():
            detect(np.zeros(RATE, np.float32))  # loads it

    def add(
        self, row: str, clips: Sequence[FloatArray], figure: Callable[[list[list[Stretch]]], object]
    ) -> None:
        """A `row` with the `figure` of what each detector finds in the `clips`."""
        self._rows.append([row])
        self._seconds += sum(map(len, clips)) / RATE
        for name, detect in self._detectors.items():
            clock = time.process_time()
            found = list(map(detect, clips))
            self._cpu[name] += time.process_time() - clock
            self._rows[-1].append(figure(found))

    def print(self) -> None:
        """The rows, and the time that each detector took."""
        costs = [f"{seconds / self._seconds:.4f}" for seconds in self._cpu.values()]
        print_table(["", *self._detectors], [*self._rows, ["CPU s a second", *costs]])


def seconds_found(found: list[list[Stretch]]) -> float:
    """The length of all the stretches that were `found`."""
    return float(sum(end - start for stretches in found for start, end in stretches))


def add_timit(table: Comparison, folder: Path, pieces: FloatArray) -> None:
    """Rows of the `table` for the words in TIMIT's `folder`, in quiet, in noise and in `pieces` of music."""
    utterances, middles = asr.read_corpus(folder).utterances, defaultdict(list)
    for name, _, start, seconds, *_ in map(str.split, (folder / "words.ctm").read_text().splitlines()):
        middles[name].append(float(start) + float(seconds) / 2)

    def missed(found: list[list[Stretch]]) -> float:
        heard = Counter(
            any(start <= middle <= end for start, end in stretches)
            for utterance, stretches in zip(utterances, found, strict=True)
            for middle in middles[utterance.id]
        )
        return 100 * heard[False] / heard.total()

    clips, random = [utterance.sound.samples(RATE) for utterance in utterances], np.random.default_rng(0)
    table.add("% of words missed: quiet", clips, missed)
    table.add("60 dB softer", [floats(clip / 1000) for clip in clips], missed)
    table.add("at 8 kHz", [resample(resample(clip, RATE, 8000), 8000, RATE) for clip in clips], missed)
    for kind in NOISES:
        table.add(f"{kind} at 0 dB", [in_noise(clip, kind, 0, pieces, random) for clip in clips], missed)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--clips", type=int, default=30, help="of each dev set; default: 30")
    parser.add_argument("--music", type=Path, default=MUSIC_FOLDER)
    parser.add_argument("--sounds", type=Path, action="append", default=[])
    parser.add_argument("--no-silero", action="store_true")
    arguments, random = parser.parse_args(), np.random.default_rng(0)
    ours: dict[str, Detector] = {"Ours": lambda samples: detect_speech(samples, RATE).stretches()}
    table, pieces = (
        Comparison(ours if arguments.no_silero else ours | {"Silero": silero}),
        music(arguments.music),
    )
    add_timit(table, arguments.data / "timit-sample" / "dev", pieces)
    for name in SETS:
        utterances = asr.read_corpus(arguments.data / name / "dev").utterances
        chosen = utterances[:: max(len(utterances) // arguments.clips, 1)][: arguments.clips]
        clips = [
            in_noise(utterance.sound.samples(RATE), NOISES[index % len(NOISES)], 0, pieces, random)
            for index, utterance in enumerate(chosen)
        ]
        table.add(f"Clips missed at 0 dB, of {len(clips)}: {name}", clips, lambda found: found.count([]))
    others = {kind: [samples] for kind, samples in ten_minutes(arguments.music).items()}
    for folder in arguments.sounds:
        paths = sorted(path for path in folder.iterdir() if path.suffix in AUDIO_SUFFIXES)
        others["/".join(folder.parts[-2:])] = [read_audio(path, RATE, end=30).samples for path in paths]
    for kind, clips in others.items():
        table.add(f"Seconds invented, in {sum(map(len, clips)) / RATE:.0f}: {kind}", clips, seconds_found)
    table.print()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
