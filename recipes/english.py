"""The bundled English models, `english` and `english-whisper`.

    python -m recipes.english DATA --music FOLDER [-o FOLDER] [--only-whisper] [--install]

DATA holds librispeech/, commonvoice-en/, speechocean/ and modern-text/. The recipe needs the extra `english`.
Run again, it goes on where it stopped. With --install, the models replace those in the package.
"""

import json
import shutil
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

import asr
from recipes.english_text import cmudict_file, spoken_texts, write_lexicon
from recipes.librispeech import LibriSpeech
from recipes.shared import first_in, parser_for, run, weighted

MODELS = ("english-whisper", "english")
PACKAGE = Path(asr.__file__).parent
SHARED_PARTS = ("dictionary", "language.", "letter_to_sound")
STUDENT = "student-smbr"
OTHER_KINDS = ("commonvoice-en", "speechocean")
OTHER_KINDS_WEIGHT = 2.0  # they are a seventh of the speech, and the nearest to people's own recordings
AUDIOBOOK_DEV_STEP = 3  # one utterance in so many, so that the three kinds count about alike
MUSIC_PIECES = 3  # the first so many files; the others are left for measuring
RATE, ROOM_SECONDS = 16000, 0.4


@dataclass(frozen=True)
class Sources:
    data: Path
    output: Path

    @property
    def librispeech(self) -> LibriSpeech:
        return LibriSpeech(first_in(self.data, "librispeech"))

    def others(self, part: str) -> list[asr.Corpus]:
        return [asr.read_corpus(first_in(self.data, f"{kind}/{part}")) for kind in OTHER_KINDS]

    def training(self) -> list[asr.Corpus | Path]:
        others = (weighted(corpus, OTHER_KINDS_WEIGHT) for corpus in self.others("train"))
        return [self.librispeech.train, first_in(self.librispeech.folder, "train-more"), *others]

    def development(self) -> list[asr.Corpus]:
        books = asr.read_corpus(self.librispeech.dev)
        return [replace(books, utterances=books.utterances[::AUDIOBOOK_DEV_STEP]), *self.others("dev")]

    def texts_and_lexicon(self) -> tuple[list[Path], Path]:
        books = first_in(self.librispeech.folder, "lm-text.txt.xz")
        modern = spoken_texts(first_in(self.data, "modern-text"), self.output)
        if not (lexicon := self.output / "english-lexicon.txt").exists():
            write_lexicon(books, modern, lexicon)
        return [books, *modern], lexicon

    def room_sound(self) -> Path:
        """The quietest moment of each of the volunteers' recordings, all at one level."""
        path = self.output / "english-rooms.wav"
        if not path.exists():
            moments, size = [], round(ROOM_SECONDS * RATE)
            for utterance in self.others("train")[0].utterances:
                samples = soxr.resample(*soundfile.read(utterance.audio, always_2d=True), RATE)[:, 0]
                stretches = samples[: len(samples) // size * size].reshape(-1, size)
                levels = stretches.std(axis=1)
                if len(levels) and 1e-5 < levels.min() < 0.05 * levels.max():
                    moments.append(0.03 * stretches[levels.argmin()] / levels.min())
            soundfile.write(
                partial := path.with_suffix(".partial"), np.concatenate(moments), RATE, format="WAV"
            )
            partial.rename(path)
        return path


def settings_of(name: str, sounds: list[Path]) -> dict[str, Any]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    tables["english"]["systems"]["student"]["corruption"]["sounds"] = [str(path.resolve()) for path in sounds]
    common, own = tables["common"], tables[name]
    return {**common, **own, "systems": {**common["systems"], **own.get("systems", {})}}


def rename_student(manifest: dict[str, Any]) -> None:
    """Programs know the system of `english` by the name that its teacher has in training."""
    manifest["parts"]["system.network"] = manifest["parts"].pop(f"system.{STUDENT}")
    for step in manifest["passes"].values():
        step["system"] = step["system"] and "network"
    logs = manifest["training"]["systems"]
    logs["teacher"], logs["network"] = logs["network"], logs.pop(STUDENT)


def install(output: Path, only_whisper: bool) -> None:
    """`english-whisper` holds only the parts that `english` does not have.

    With `only_whisper`, `english` keeps its network, and takes the new lexicon and language models.
    """
    folders = {name: output / name for name in MODELS} | (
        {"english": PACKAGE / "english"} if only_whisper else {}
    )
    manifests = {name: json.loads((folders[name] / "manifest.json").read_bytes()) for name in MODELS}
    english, whisper = manifests["english"], manifests["english-whisper"]
    if not only_whisper:
        rename_student(english)
    giver, taker = (whisper, english) if only_whisper else (english, whisper)
    taker["parts"] |= {name: file for name, file in giver["parts"].items() if name.startswith(SHARED_PARTS)}
    taker["class_weight"] = giver["class_weight"]
    if only_whisper:
        english["training"]["passes"] = {}  # those error rates were with other language models
    files = {
        path.name: path.read_bytes() for folder in folders.values() for path in (folder / "parts").iterdir()
    }
    for name, manifest in manifests.items():
        shutil.rmtree(PACKAGE / name, ignore_errors=True)
        (PACKAGE / name / "parts").mkdir(parents=True)
        for file in manifest["parts"].values():
            if name == "english" or file not in english["parts"].values():
                (PACKAGE / name / "parts" / file).write_bytes(files[file])
        text = json.dumps(manifest, indent=1, ensure_ascii=False)
        (PACKAGE / name / "manifest.json").write_text(f"{text}\n", encoding="utf-8")
    shutil.copyfile(cmudict_file("LICENSE"), PACKAGE / "english" / "CMUDICT-LICENSE")


def main() -> None:
    parser = parser_for(__doc__, "the folder with the corpora and modern-text")
    parser.add_argument("--music", type=Path, required=True, help="a folder of WAV files, as noise")
    parser.add_argument("--only-whisper", action="store_true", help="keep the network of `english`")
    parser.add_argument("--install", action="store_true")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    sources = Sources(arguments.corpus, arguments.output)
    texts, lexicon = sources.texts_and_lexicon()
    music = sorted(arguments.music.glob("*.wav"))[:MUSIC_PIECES]
    sounds = [*music, *[sources.room_sound()] * max(len(music), 1)]
    for name in MODELS[:1] if arguments.only_whisper else MODELS:
        with asr.Progress() as progress:
            asr.train(
                sources.training(),
                arguments.output / name,
                lexicon=lexicon,
                lm_text=texts,
                dev=sources.development(),
                preset="pretrained",
                config=settings_of(name, sounds),
                work=arguments.output / "english-work",
                jobs=arguments.jobs,
                observer=progress,
            )
    if arguments.install:
        install(arguments.output, arguments.only_whisper)


if __name__ == "__main__":
    run(main)
