"""Makes the LibriSpeech sets of the published figures from the corpus as OpenSLR has it.

    python -m recipes.subsets LIBRISPEECH -o FOLDER [--download]

FOLDER gets train-clean-5, train-more, dev and test as Opus at about 16 kbit/s, with the lexicon and the
trigram. Run again, it goes on where it stopped. docs/results.md says what will differ.
"""

import shutil
import tomllib
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import soundfile

import asr
from recipes.librispeech import FILES, OPENSLR
from recipes.shared import download, first_in, parser_for, run

SOURCES = {
    "train-clean-5": ["train-clean-5"],
    "train-more": ["dev-clean", "test-other"],
    "dev": ["test-clean"],
    "test": ["test-clean"],
}
RESOURCES = {"train-clean-5": 31, "dev-clean": 12, "test-clean": 12, "test-other": 12}
OPUS_COMPRESSION = 0.96  # libsndfile's scale runs from 256 kbit/s down to 6


def chosen(corpus: asr.Corpus, counts: Sequence[Sequence[int]] | None) -> list[asr.Utterance]:
    """`counts` has a reader and a number of utterances in each row. Without it, all are chosen."""
    in_order = sorted(corpus.utterances, key=lambda utterance: utterance.id)
    if counts is None:
        return in_order
    found = []
    for reader, count in counts:
        own = [utterance for utterance in in_order if utterance.id.startswith(f"{reader}-")]
        if len(own) < count:
            raise asr.InputError(
                f"reader {reader}", f"has {len(own)} of {count} utterances. Fetch the set again."
            )
        found += own[:count]
    return found


def write_set(utterances: Sequence[asr.Utterance], folder: Path) -> None:
    """In LibriSpeech's layout. A chapter's transcript is written last, and marks it as done."""
    for chapter, group in groupby(utterances, lambda utterance: utterance.id.rpartition("-")[0]):
        own, transcript = list(group), folder.joinpath(*chapter.split("-"), f"{chapter}.trans.txt")
        if transcript.exists():
            continue
        transcript.parent.mkdir(parents=True, exist_ok=True)
        for utterance in own:
            path, (samples, rate) = (
                transcript.with_name(f"{utterance.id}.opus"),
                soundfile.read(utterance.audio),
            )
            soundfile.write(path, samples, rate, "OPUS", format="OGG", compression_level=OPUS_COMPRESSION)
        lines = (f"{utterance.id} {' '.join(utterance.words or ())}\n" for utterance in own)
        transcript.write_text("".join(lines), encoding="utf-8")


def main() -> None:
    parser = parser_for(__doc__, "the folder with the published sets")
    parser.add_argument("--download", action="store_true", help="fetch what is not there from OpenSLR")
    arguments = parser.parse_args()
    source, output = arguments.corpus, arguments.output
    if arguments.download:
        for name, resource in RESOURCES.items():
            download(f"{OPENSLR}/{resource}/{name}.tar.gz", source, name, f"LibriSpeech/{name}")
        for name, resource in FILES.items():
            download(f"{OPENSLR}/{resource}/{name}", source, name)
    counts = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    for name, parts in SOURCES.items():
        published = [
            utterance for part in parts for utterance in asr.read_corpus(first_in(source, part)).utterances
        ]
        write_set(chosen(asr.Corpus(tuple(published)), counts.get(name)), output / name)
    for name, own in zip(FILES, ("lexicon.txt", "trigram.arpa.gz"), strict=True):
        shutil.copyfile(first_in(source, name), output / own)


if __name__ == "__main__":
    run(main)
