"""Whether a model invents words or loses speech: ten minutes with no speech, and speech in noise.

    python -m benchmarks.robustness CORPUS [-m MODEL] [--clips N] [--passes first] [--music FOLDER]

The ten minutes are heard as one recording, as clips of ten seconds, and as a stream. The speech is N clips of
the CORPUS, each of which must give words or a warning.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

import asr
from benchmarks.non_speech import MUSIC_FOLDER, NOISES, RATE, in_noise, music, ten_minutes
from decoder.arrays import FloatArray
from recipes.shared import print_table

CLIP_SECONDS = 10
DECIBELS = (10, 0)


def transcribed(
    recognizer: asr.Recognizer, clips: Sequence[FloatArray], passes: str
) -> tuple[list[str], int]:
    """Each of the `clips` by the `recognizer`'s `passes`; and how many have no words and no warning."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"clip-{index:04d}.wav") for index in range(len(clips))]
        for path, samples in zip(paths, clips, strict=True):
            soundfile.write(path, samples, RATE, "FLOAT")
        batch = recognizer.transcribe_all(paths, passes=passes, jobs=1)
    named = " ".join(str(problem) for problem in batch.warnings if "no words" in problem.message)
    unnamed = sum(not each.words and each.id not in named for each in batch.transcripts)
    return [each.text for each in batch.transcripts], unnamed


def invented(recognizer: asr.Recognizer, samples: FloatArray, passes: str) -> Iterator[list[object]]:
    """Rows with the `recognizer`'s words after these `passes`, in `samples` that hold no speech."""
    clips = np.array_split(samples, len(samples) // (CLIP_SECONDS * RATE))
    for row, parts in [("One recording", [samples]), (f"{len(clips)} clips", clips)]:
        texts, _ = transcribed(recognizer, parts, passes)
        yield [row, len(words := " ".join(texts).split()), " ".join(words)]
    stream = recognizer.stream(RATE)
    with warnings.catch_warnings(action="ignore"):
        ended = [each for clip in clips for each in stream.feed(clip)] + stream.finish()
    yield ["A stream", sum(len(each.words) for each in ended), " ".join(each.text for each in ended)]


def in_noises(
    recognizer: asr.Recognizer, utterances: Sequence[asr.Utterance], pieces: FloatArray, passes: str
) -> Iterator[list[object]]:
    """Rows for the `recognizer` after these `passes`, on `utterances` in noise and in `pieces` of music."""
    clean, random = [utterance.sound.samples(RATE) for utterance in utterances], np.random.default_rng(0)
    references = [" ".join(utterance.words or ()) for utterance in utterances]
    for kind in NOISES:
        for decibels in DECIBELS:
            clips = [in_noise(samples, kind, decibels, pieces, random) for samples in clean]
            texts, unnamed = transcribed(recognizer, clips, passes)
            yield [f"{kind} at {decibels} dB", asr.score(references, texts).wer, texts.count(""), unnamed]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("-m", "--model", help="a name or a folder; default: the bundled one")
    parser.add_argument("--clips", type=int, default=30, help="default: 30")
    parser.add_argument("--passes", default="all")
    parser.add_argument("--music", type=Path, default=MUSIC_FOLDER)
    arguments = parser.parse_args()
    recognizer, utterances = (
        asr.Recognizer.load(arguments.model),
        asr.read_corpus(arguments.corpus).utterances,
    )
    no_speech = np.concatenate(list(ten_minutes(arguments.music).values()))
    print_table(
        ["Ten minutes with no speech", "Words", ""], invented(recognizer, no_speech, arguments.passes)
    )
    chosen = utterances[:: max(len(utterances) // arguments.clips, 1)][: arguments.clips]
    print_table(
        [f"{len(chosen)} clips of speech", "WER", "With no words", "With neither words nor a warning"],
        in_noises(recognizer, chosen, music(arguments.music), arguments.passes),
    )


if __name__ == "__main__":
    main()
