"""Errors and CPU time of our models beside Whisper's alone, on the same audio in one run.

    python -m benchmarks.beside_whisper CORPUS... -m MODEL [-m MODEL]... [--every N] [--joined]

It needs the extra `benchmarks`. Our times are those of the whole command with one worker, start-up included;
Whisper's leave out loading the model and the audio. English is scored with `normalise=english`, and other
languages without punctuation.
"""

import argparse
import csv
import tempfile
from pathlib import Path
from typing import Any

import asr
from asr.model.pretrained import DEFAULT_ENCODER
from benchmarks.english import remade
from benchmarks.measurements import seconds_of
from benchmarks.recognizer import measure
from benchmarks.whisper_time import converted, transcribe_with_whisper
from recipes.shared import print_table

HEADER = ("Corpus", "System", "Words", "WER", "CER", "NCE", "Real-time factor", "Of Whisper's time", "GB")


def subset(corpus: Path, every: int, folder: Path) -> Path:
    """A table of one utterance in so many."""
    path = folder / "subset.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = (
            (each.id, each.audio.resolve(), each.speaker, " ".join(each.words or ()))
            for each in asr.read_corpus(corpus).utterances[::every]
        )
        csv.writer(file).writerows([("id", "audio", "speaker", "text"), *rows])
    return path


def compare(name: str, audio: Path, arguments: argparse.Namespace, folder: Path) -> list[tuple[object, ...]]:
    utterances = asr.read_corpus(audio).utterances
    seconds, rows, unit = seconds_of(utterances), [], None
    scoring: dict[str, Any] = (
        {"normalise": "english"} if arguments.language == "en" else {"ignore_punctuation": True}
    )

    def row(system: str, words: Path, cpu_seconds: float, gigabytes: float | None) -> tuple[object, ...]:
        result = asr.score(audio, words, pair_by="id", **scoring)
        figures = result.nce, cpu_seconds / seconds, unit and cpu_seconds / unit
        shown = (None if figure is None else f"{figure:.3f}" for figure in figures)
        return name, system, result.words, result.wer, result.cer, *shown, gigabytes

    if not arguments.without_whisper:
        whisper = converted(arguments.whisper, arguments.output)
        unit, texts = transcribe_with_whisper(whisper, utterances, arguments.language)
        (words := folder / "whisper.txt").write_text(
            "".join(f"{key} {text}\n" for key, text in texts.items()), "utf-8"
        )
        rows.append(row(arguments.whisper, words, unit, None))
    for place, model in enumerate(arguments.model):
        words = folder / f"model{place}.json"
        rows.append(row(model, words, *measure("transcribe", audio, "-m", model, "-o", words, "--jobs", 1)))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path, nargs="+")
    parser.add_argument("-m", "--model", action="append", default=[], help="a folder or a name")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("work"), help="for Whisper's files and the words"
    )
    parser.add_argument("--whisper", default=DEFAULT_ENCODER)
    parser.add_argument("--without-whisper", action="store_true")
    parser.add_argument("--language", default="en", help="Whisper's code for it")
    parser.add_argument("--every", type=int, default=1, help="take one utterance in so many")
    parser.add_argument("--joined", action="store_true", help="make one long recording of each speaker")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for corpus in arguments.corpus:
        folder = Path(tempfile.mkdtemp(prefix=f"{corpus.parent.name}-", dir=arguments.output))
        audio = subset(corpus, arguments.every, folder) if arguments.every > 1 else corpus
        if arguments.joined:
            audio = remade("joined", asr.read_corpus(audio), folder / "joined")
        print_table(HEADER, compare(f"{corpus.parent.name}/{corpus.name}", audio, arguments, folder))


if __name__ == "__main__":
    main()
