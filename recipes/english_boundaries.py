"""The monophones that place English boundaries: trains them on a few utterances of every training speaker.

    python -m recipes.english_boundaries DATA [-o FILE]

DATA holds librispeech/ and commonvoice-en/. Without -o, the file in asr/aligning is replaced.
"""

import argparse
from collections import Counter
from pathlib import Path

import asr
from asr.aligning.batch import align_utterances
from asr.aligning.english import FILE, BoundaryModel
from asr.model.folder import Model
from asr.parallel.workers import Workers
from recipes.shared import run

UTTERANCES_A_SPEAKER = {
    "librispeech/train-clean-5": 3,
    "librispeech/train-more": 5,
    "commonvoice-en/train": 6,
}


def first_utterances(folder: Path, most: int) -> list[asr.Utterance]:
    """The `most` first ones of each speaker of the corpus in this `folder`."""
    seen: Counter[str] = Counter()
    chosen = []
    for utterance in asr.read_corpus(folder).utterances:
        seen[utterance.speaker] += 1
        if seen[utterance.speaker] <= most:
            chosen.append(utterance)
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("-o", "--output", type=Path, default=FILE, metavar="FILE")
    arguments = parser.parse_args()
    utterances = {
        utterance.id: utterance
        for name, most in UTTERANCES_A_SPEAKER.items()
        for utterance in first_utterances(arguments.data / name, most)
    }
    model, corpus = Model.open(None), asr.Corpus(tuple(utterances.values()))
    with Workers(1, None) as workers, asr.Progress() as progress:
        done = align_utterances(model, corpus, workers, progress, english_boundaries=False)
    aligned = [(utterances[own.id], own) for own in done.transcripts if own.words and not own.flags]
    BoundaryModel.train(aligned, model.dictionary.phones).save(arguments.output)
    minutes = sum(own.end - own.start for _, own in aligned) / 60
    print(f"{arguments.output}: trained on {len(aligned)} utterances, {minutes:.0f} minutes")


if __name__ == "__main__":
    run(main)
