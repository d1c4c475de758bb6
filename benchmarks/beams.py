"""Search errors: a model's errors with its own beams, against those with very wide ones.

python -m benchmarks.beams CORPUS... [-m MODEL] [--every N] [--passes first] [--jobs N]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import asr
from recipes.shared import print_table

VERY_WIDE = {
    "beam": 30.0,
    "most_active": 10000,
    "look_ahead": 0.5,
    "history_beam": 0.0,
    "word_end_share": 1.0,
}


def rows(arguments: argparse.Namespace) -> Iterator[list[object]]:
    """One for each corpus that the `arguments` name."""
    own = asr.Recognizer.load(arguments.model)
    searches = [name for name, step in own.passes.items() if step["system"] and not step["lattices"]]
    wide = own.with_passes({name: {"beams": VERY_WIDE} for name in searches})
    for path in arguments.corpora:
        corpus = asr.read_corpus(path)
        corpus = replace(corpus, utterances=corpus.utterances[:: arguments.every])
        batches = [
            recognizer.transcribe_all(corpus, passes=arguments.passes, jobs=arguments.jobs)
            for recognizer in (own, wide)
        ]
        ours, best = (asr.score(corpus, batch.transcripts) for batch in batches)
        more = 100 * (ours.errors / max(best.errors, 1) - 1)
        yield [path, ours.words, ours.errors, best.errors, more, *(batch.cpu_seconds for batch in batches)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpora", type=Path, nargs="+")
    parser.add_argument("-m", "--model", help="a name or a folder; default: the bundled one")
    parser.add_argument("--every", type=int, default=1, help="takes one utterance in so many")
    parser.add_argument("--passes", default="all")
    parser.add_argument("--jobs", type=int)
    header = ["Corpus", "Words", "Errors", "With very wide beams", "% more", "CPU s", "With very wide beams"]
    print_table(header, rows(parser.parse_args()))


if __name__ == "__main__":
    main()
