"""The bundled model's errors and cost on a corpus, beside PocketSphinx with its own models.

    python -m benchmarks.english CORPUS [-m MODEL] [--only ROW]...

The corpus is transcribed as it is, at 8 kHz in mu-law, and joined into one recording for each speaker.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

import asr
from benchmarks.measurements import EVERY, seconds_of
from benchmarks.pocketsphinx_time import decode_with_own_models
from benchmarks.recognizer import measure

ROWS = ("segmented", "telephone", "joined", "pocketsphinx")


def write(path: Path, utterances: list[asr.Utterance], rate: int, subtype: str) -> None:
    """One recording, with its transcript beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = np.concatenate([utterance.sound.samples(rate) for utterance in utterances])
    soundfile.write(path, samples.clip(-1, 1), rate, subtype)
    words = (word for utterance in utterances for word in utterance.words or ())
    path.with_suffix(".txt").write_text(" ".join(words), encoding="utf-8")


def remade(row: str, corpus: asr.Corpus, folder: Path) -> Path:
    by_speaker = defaultdict(list)
    for utterance in corpus.utterances:
        by_speaker[utterance.speaker].append(utterance)
    for speaker, spoken in enumerate(by_speaker.values()):
        if row == "joined":
            write(folder / f"s{speaker}" / f"s{speaker}.wav", spoken, 16000, "PCM_16")
        else:
            for index, utterance in enumerate(spoken):
                write(folder / f"s{speaker}" / f"s{speaker}-{index}.wav", [utterance], 8000, "ULAW")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("-m", "--model", type=Path, help="default: the bundled one")
    parser.add_argument("--only", action="append", choices=ROWS)
    arguments = parser.parse_args()
    corpus, model = asr.read_corpus(arguments.corpus), ["-m", arguments.model] if arguments.model else []
    rows, unit = arguments.only or ROWS, None
    if "pocketsphinx" in rows:
        subset = corpus.utterances[::EVERY]
        unit = decode_with_own_models(subset) * seconds_of(corpus.utterances) / seconds_of(subset)
        print(f"PocketSphinx: {unit:.0f} CPU s, from every {EVERY}th utterance", flush=True)
    for row in (row for row in ROWS[:3] if row in rows):
        with tempfile.TemporaryDirectory() as scratch:
            audio = arguments.corpus if row == "segmented" else remade(row, corpus, Path(scratch, row))
            output = Path(scratch, "words.json")
            seconds, gigabytes = measure("transcribe", audio, "-o", output, *model)
            result = asr.score(audio, output)
        share = f" ({seconds / unit:.2f} of PocketSphinx's)" if unit else ""
        errors = f"WER {result.wer:.1f}, NCE {result.nce or 0:.3f}"
        print(f"{row}: {errors}, {seconds:.0f} CPU s{share}, {gigabytes:.2f} GB", flush=True)


if __name__ == "__main__":
    main()
