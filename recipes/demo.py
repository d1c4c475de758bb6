"""Trains, transcribes and scores: on AN4 if `ASR_DATA` has it, else on synthetic speech."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

from recipes.synthetic import speak_corpus


def command(*arguments: object) -> None:
    words = list(map(str, arguments))
    print(f"\n$ asr {shlex.join(words)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "asr", *words]):
        sys.exit(status)


def main(folder: Path) -> None:
    an4 = Path(os.environ.get("ASR_DATA", ""), "an4", "etc")
    if "ASR_DATA" in os.environ and an4.is_dir():
        print("Using CMU's AN4: 42 minutes of real speech.")
        train, test, options = an4 / "an4_train.fileids", an4 / "an4_test.fileids", ["--lm", an4 / "an4.lm"]
        folder /= "an4"
    else:
        print(
            "ASR_DATA has no AN4, so this corpus is SYNTHETIC: its error rate says nothing about real speech."
        )
        folder /= "synthetic"
        train, test, options = folder / "train", folder / "test", ["--lexicon", folder / "lexicon.txt"]
        if not (folder / "lexicon.txt").exists():
            speak_corpus(folder)
    command("train", train, "-o", folder / "model", "--preset", "base", *options)
    command("transcribe", test, "-m", folder / "model", "-o", folder / "words.txt")
    command("score", test, folder / "words.txt")


if __name__ == "__main__":
    main(Path("work", "demo"))
