"""LibriSpeech: trains on train-clean-5, tunes on the development set, and scores every pass on the test set.

python -m recipes.librispeech LIBRISPEECH [-o FOLDER] [--preset NAME]... [--lm-text] [--download]
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import asr
from recipes.shared import download, first_in, parser_for, report_passes, run

OPENSLR = "https://www.openslr.org/resources"
SETS = {"train-clean-5": 31, "dev-clean-2": 31, "test-clean": 12}
FILES = {"librispeech-lexicon.txt": 11, "3-gram.pruned.3e-7.arpa.gz": 11}


@dataclass(frozen=True)
class LibriSpeech:
    """The sets under short names, or as OpenSLR publishes them."""

    folder: Path

    @property
    def train(self) -> Path:
        return first_in(self.folder, "train-clean-5")

    @property
    def dev(self) -> Path:
        return first_in(self.folder, "dev", "dev-clean-2", "dev-clean")

    @property
    def test(self) -> Path:
        return first_in(self.folder, "test", "test-clean")

    @property
    def lexicon(self) -> Path:
        return first_in(self.folder, "lexicon.txt", "librispeech-lexicon.txt")

    @property
    def trigram(self) -> Path:
        return first_in(self.folder, "trigram.arpa.gz", "3-gram.pruned.3e-7.arpa.gz")

    def train_model(self, output: Path, name: str, lm_text: bool = False, **options: Any) -> asr.Training:
        """All models in `output` share one work folder, and so the stages that they have in common."""
        defaults: dict[str, Any] = {
            "corpora": self.train,
            "dev": self.dev,
            "lexicon": self.lexicon,
            "work": output / "librispeech-work",
        }
        if lm_text:
            defaults["lm_text"] = first_in(self.folder, "lm-text.txt.xz")
        else:
            defaults["lm"] = self.trigram
        with asr.Progress() as progress:
            return asr.train(output=output / name, observer=progress, **{**defaults, **options})


def main() -> None:
    parser = parser_for(__doc__, "the folder with the sets, the lexicon and the trigram")
    parser.add_argument("--preset", action="append", help="default: base and gmm")
    parser.add_argument("--lm-text", action="store_true", help="estimate language models from lm-text.txt.xz")
    parser.add_argument("--download", action="store_true", help="fetch what is not there from OpenSLR")
    arguments = parser.parse_args()
    if arguments.download:
        for name, resource in SETS.items():
            download(f"{OPENSLR}/{resource}/{name}.tar.gz", arguments.corpus, name, f"LibriSpeech/{name}")
        for name, resource in FILES.items():
            download(f"{OPENSLR}/{resource}/{name}", arguments.corpus, name)
    corpus = LibriSpeech(arguments.corpus)
    for preset in arguments.preset or ["base", "gmm"]:
        name = f"librispeech-{preset}" + "-own-lm" * arguments.lm_text
        model = corpus.train_model(
            arguments.output, name, arguments.lm_text, preset=preset, jobs=arguments.jobs
        ).model
        print(f"{corpus.test.name}, {name}\n")
        report_passes(model, corpus.test, arguments.jobs)


if __name__ == "__main__":
    run(main)
