"""Telling wrong transcripts from right ones.

    python -m benchmarks.wrong_transcripts CORPUS... [-m MODEL] [--every N] [--jobs N]

Each corpus is aligned as it is, and again with each utterance given the next transcript that differs.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import median

import asr


def with_next_transcripts(utterances: Sequence[asr.Utterance]) -> list[asr.Utterance]:
    """Each of the `utterances` with the words of the next one that has others."""
    swapped = []
    for at, utterance in enumerate(utterances):
        others = (own.words for own in chain(utterances[at + 1 :], utterances[:at]))
        swapped.append(replace(utterance, words=next(words for words in others if words != utterance.words)))
    return swapped


def summary(utterances: Sequence[asr.Utterance], model: Path | None, jobs: int | None) -> str:
    """What aligning the `utterances` with this `model`, in so many `jobs`, says of their transcripts."""
    done = asr.align_corpus(asr.Corpus(tuple(utterances)), model=model, jobs=jobs)
    kinds = [{flag.kind for flag in transcript.flags} for transcript in done.transcripts]
    return (
        f"of {len(utterances)}, {len(done.failures)} are named as wholly wrong, "
        f"{sum('wrong' in own for own in kinds)} have a flag `wrong` and {sum(map(bool, kinds))} any flag; "
        f"median score {median(transcript.score or 0 for transcript in done.transcripts):.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpora", type=Path, nargs="+", metavar="CORPUS")
    parser.add_argument("-m", "--model", type=Path, help="default: the bundled one")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take one utterance in N")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    for path in arguments.corpora:
        right = asr.read_corpus(path).utterances[:: arguments.every]
        for name, utterances in [("right", right), ("wrong", with_next_transcripts(right))]:
            print(
                f"{path}, {name} transcripts: {summary(utterances, arguments.model, arguments.jobs)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
