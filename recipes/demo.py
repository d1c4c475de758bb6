"""Trains, transcribes and scores: on AN4 if `ASR_DATA` has it, else on synthetic speech."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

from recipes.synthetic import speak_corpus


def command(*arguments: object, worst_status: int = 0) -> None:
    """Runs `asr` with these `arguments`. An exit status past `worst_status` ends the demo."""
    words = list(map(str, arguments))
    print(f"\n$ asr {shlex.join(words)}", flush=True)
    if (status := subprocess.call([sys.executable, "-m", "asr", *words])) not in (0, worst_status):
        sys.exit(status)


def main(folder: Path) -> None:
    """Keeps the corpus, the model and the words in this `folder`."""
    an4 = Path(os.environ.get("ASR_DATA", ""), "an4", "etc")
    if "ASR_DATA" in os.environ and an4.is_dir():
        print("Using CMU's AN4: 42 minutes of real speech.")
        train, test = an4 / "an4_train.fileids", an4 / "an4_test.fileids"
        options = ["--preset", "gmm", "--lm", an4 / "an4.lm"]
        folder /= "an4"
    else:
        print(
            "ASR_DATA has no AN4, so this corpus is SYNTHETIC: its error rate says nothing about real speech."
        )
        folder /= "synthetic"
        train, test = folder / "train", folder / "test"
        options = ["--preset", "base", "--lexicon", folder / "lexicon.txt"]
        if not (folder / "lexicon.txt").exists():
            speak_corpus(folder)
    command("train", train, "-o", folder / "model", *options, worst_status=1)  # it may leave some out
    command("transcribe", test, "-m", folder / "model", "-o", folder / "words.txt")
    command("score", test, folder / "words.txt")


if __name__ == "__main__":
    main(Path("work", "demo"))
