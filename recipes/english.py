"""The bundled English model: trains it on train-clean-5 and train-more, with language models from lm-text.

    python -m recipes.english LIBRISPEECH [-o FOLDER] [--install]

It needs the extra `english`. With --install, the model replaces the one in asr/english.
"""

import lzma
import re
import shutil
from collections import Counter
from importlib.metadata import distribution
from pathlib import Path

import asr
from recipes.librispeech import LibriSpeech
from recipes.shared import first_in, parser_for, run

FEWEST_USES = 5  # in the text, of a word that CMUdict lacks
BUNDLED = Path(asr.__file__).parent / "english"


def cmudict_file(name: str) -> Path:
    """The data is under a BSD licence. The package's code is not, and is never imported."""
    return Path(str(distribution("cmudict").locate_file(f"cmudict/data/{name}")))


def write_lexicon(text: Path, path: Path) -> None:
    """The words of the text that CMUdict has, and the commoner of the others with guessed pronunciations."""
    with lzma.open(text, "rt", encoding="utf-8") as lines:
        uses = Counter(word for line in lines for word in line.split())
    source = cmudict_file("cmudict.dict")
    listed = {line.split()[0].upper() for line in source.read_text(encoding="utf-8").splitlines()}
    words = sorted(
        word
        for word, count in uses.items()
        if re.fullmatch("'?[A-Z][A-Z']*", word) and (word in listed or count >= FEWEST_USES)
    )
    entries = asr.pronounce(words, lexicon=source)
    partial = path.with_suffix(".partial")
    partial.write_text(
        "".join(f"{word} {' '.join(phones)}\n" for word, own in entries.items() for phones in own),
        encoding="utf-8",
    )
    partial.rename(path)


def install(model: Path) -> None:
    shutil.rmtree(BUNDLED / "parts", ignore_errors=True)
    shutil.copytree(model / "parts", BUNDLED / "parts")
    shutil.copyfile(model / "manifest.json", BUNDLED / "manifest.json")
    shutil.copyfile(cmudict_file("LICENSE"), BUNDLED / "CMUDICT-LICENSE")


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets and lm-text.txt.xz")
    parser.add_argument("--install", action="store_true")
    arguments = parser.parse_args()
    corpus, lexicon = LibriSpeech(arguments.corpus), arguments.output / "english-lexicon.txt"
    text = first_in(corpus.folder, "lm-text.txt.xz")
    if not lexicon.exists():
        arguments.output.mkdir(parents=True, exist_ok=True)
        write_lexicon(text, lexicon)
    with asr.Progress() as progress:
        training = asr.train(
            [corpus.train, first_in(corpus.folder, "train-more")],
            arguments.output / "english",
            lexicon=lexicon,
            lm_text=text,
            dev=corpus.dev,
            preset="base",
            config=Path(__file__).with_suffix(".toml"),
            work=arguments.output / "english-work",
            jobs=arguments.jobs,
            observer=progress,
        )
    if arguments.install:
        install(training.model)


if __name__ == "__main__":
    run(main)
