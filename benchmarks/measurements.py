"""Each measurement behind the table. One that is already in the folder is not made again."""

import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import asr
from asr.model.folder import Model
from asr.parallel.workers import Workers
from benchmarks import encoder, front_end, gaussians
from benchmarks.ledger import Ledger
from benchmarks.pocketsphinx_time import RATE, decode_with_pocketsphinx, narrowed
from benchmarks.recognizer import Cost, run_module
from benchmarks.turns import least_seconds
from decoder.arrays import floats
from decoder.model.mixtures import INSTRUCTION_SETS, instruction_set
from frontend import audio_info

EVERY = 8  # utterances between those of a subset
SHORT_SECONDS = 3.0
WIDE = {"beam": 20.0, "most_active": 12000, "look_ahead": 0.5, "history_beam": 0.0, "word_end_share": 1.0}

# `base` trains alone. Each of the others adds to the work folder of the one before.
STEPS: dict[str, dict[str, Any]] = {
    "base": {"preset": "base"},
    "mmie": {
        "preset": "gmm",
        "config": {"final": "P3", "passes": dict.fromkeys(["ML", "MMIE", "P4", "P5", "CNC"], False)},
    },
    "gmm": {"preset": "gmm"},
    "full": {"preset": "full"},
}
FIXED_SIZE = {
    "systems": {"bootstrap": {"states": 1000, "gaussians": 6000}},
    "passes": {"P1": {"system": "bootstrap"}},
}


@dataclass(frozen=True)
class Step:
    cost: Cost
    stages: dict[str, float]  # CPU seconds
    resumed: bool


def seconds_of(utterances: Sequence[asr.Utterance]) -> float:
    return sum(audio_info(utterance.audio).seconds for utterance in utterances)


def _wer(utterances: Sequence[asr.Utterance], texts: Sequence[str]) -> float:
    return asr.score([" ".join(utterance.words or ()) for utterance in utterances], texts).wer


class Measurements:
    def __init__(self, corpus: Path, folder: Path, models: Mapping[str, Path]) -> None:
        """`models` stand in for those that training would make."""
        self.corpus, self.folder, self.models = corpus.resolve(), folder.resolve(), models
        self.lexicon, self.arpa = self.corpus / "lexicon.txt", self.corpus / "trigram.arpa.gz"
        self.ledger = Ledger(self.folder / "figures")
        self.utterances = cache(lambda name: asr.read_corpus(self.corpus / name).utterances)

    @cached_property
    def _environment(self) -> dict[str, str]:
        """An installed package is compiled to bytecode, so no command here pays for that."""
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(self.folder / "bytecode")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        subprocess.run(
            [sys.executable, "-m", "asr", "--help"], env=environment, capture_output=True, check=True
        )
        return environment

    def _figure(self, name: str, measure: Callable[[], object], model: str = "") -> Any:
        sources = filter(None, [self.corpus, self.models.get(model)])
        return self.ledger.figure(name, measure, " and ".join(str(path.resolve()) for path in sources))

    def _table(self, name: str, utterances: Sequence[asr.Utterance]) -> Path:
        """A corpus of these utterances, for a command."""
        path = self.folder / f"{name}.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = ([item.id, item.audio, item.speaker, " ".join(item.words or ())] for item in utterances)
            csv.writer(file).writerows([["id", "audio", "speaker", "text"], *rows])
        return path

    def _train(self, name: str, arguments: Mapping[str, object]) -> dict[str, object]:
        """The cost of a run that was cut short is added."""
        earlier = self.ledger.read(f"{name}.unfinished")
        before, times = Cost(**earlier or {}), self.ledger.path(f"{name}.stages")

        def so_far(cost: Cost) -> None:
            self.ledger.write(f"{name}.unfinished", asdict(before + cost))

        line = json.dumps({"lexicon": self.lexicon, **arguments}, default=str)
        cost = before + run_module(["benchmarks.stages", times, line], self._environment, so_far)
        stages = json.loads(times.read_text())
        self._forget_unfinished(name)
        return asdict(Step(cost, stages, earlier is not None))

    def _forget_unfinished(self, name: str) -> None:
        for part in ("unfinished", "stages"):
            self.ledger.path(f"{name}.{part}").unlink(missing_ok=True)

    def steps(self, last: str) -> dict[str, Step]:
        """Of one training from nothing, up to this one."""
        found = {}
        for name in [last] if last == "base" else list(STEPS)[1 : list(STEPS).index(last) + 1]:
            figure = self._figure(f"training-{name}", partial(self._step, name))
            found[name] = Step(**{**figure, "cost": Cost(**figure["cost"])})
        return found

    def _step(self, name: str) -> object:
        work = self.folder / ("base-work" if name == "base" else "work")
        begun = work if name in ("base", "mmie") else self.folder / name
        if begun.exists() and not self.ledger.read(f"{name}.unfinished"):
            sys.exit(f"{begun} holds training whose time is not on record. Name another folder.")
        data = {"corpora": self.corpus / "train-clean-5", "dev": self.corpus / "dev", "lm": self.arpa}
        return self._train(name, {**data, "output": self.folder / name, "work": work, **STEPS[name]})

    def model(self, name: str) -> Path:
        if name not in self.models:
            self.steps(name)
        return self.models.get(name, self.folder / name)

    def _transcribe(self, audio: Path, model: str, *options: object, **environment: str) -> Cost:
        line = ["asr", "transcribe", audio, "-m", self.model(model), *options]
        return run_module(line, {**self._environment, **environment})

    def _words(self, audio: Path, model: str, name: str, *options: object, **environment: str) -> Any:
        path = self.folder / f"{name}.json"
        cost = self._transcribe(audio, model, "-o", path, *options, **environment)
        return {**asdict(cost), "wer": asr.score(audio, path).wer}

    def unit(self) -> float:
        """PS: PocketSphinx's CPU seconds for all of `test`, from a subset."""

        def measure() -> float:
            test = self.utterances("test")
            decode = partial(decode_with_pocketsphinx, lexicon=self.lexicon, arpa=self.arpa, settings={})
            with Workers() as workers:  # as many as we use: cores that share a cache slow each other
                shares = [test[::EVERY][first :: workers.jobs] for first in range(workers.jobs)]
                seconds = sum(own for own, _ in workers.map(decode, shares))
            return seconds * seconds_of(test) / seconds_of(test[::EVERY])

        return float(self._figure("pocketsphinx", measure))

    def test(self, model: str) -> Any:
        """The cost and WER of transcribing `test`, with lattices written."""
        options = ["--lattices", self.folder / f"{model}-lattices"]
        name = f"test-{model}"
        return self._figure(name, partial(self._words, self.corpus / "test", model, name, *options), model)

    def _search(
        self, utterances: Sequence[asr.Utterance], beams: Mapping[str, float], jobs: int | None
    ) -> Any:
        recognizer = asr.Recognizer.load(self.model("base"))
        recognizer = recognizer.with_passes({recognizer.final_pass: {"beams": beams}})
        batch = recognizer.transcribe_all(asr.Corpus(tuple(utterances)), jobs=jobs)
        return [batch.cpu_seconds, _wer(utterances, [found.text for found in batch.transcripts])]

    def wide_beam_wer(self) -> float:
        measure = partial(self._search, self.utterances("test"), WIDE, None)
        return float(self._figure("wide-beam", measure, "base")[1])

    def our_point(self, beam: float, most_active: int) -> tuple[float, float]:
        """CPU seconds and WER on the subset of `dev`."""
        beams = {"beam": beam, "most_active": most_active}
        measure = partial(self._search, self.utterances("dev")[::EVERY], beams, 1)
        seconds, wer = self._figure(f"sweep-ours-{beam:g}-{most_active}", measure, "base")
        return seconds, wer

    def pocketsphinx_point(self, share: float) -> tuple[float, float]:
        def measure() -> object:
            subset = self.utterances("dev")[::EVERY]
            seconds, texts = decode_with_pocketsphinx(subset, self.lexicon, self.arpa, narrowed(share))
            return [seconds, _wer(subset, texts)]

        seconds, wer = self._figure(f"sweep-pocketsphinx-{share:g}", measure)
        return seconds, wer

    def gaussians(self) -> Any:
        return self._figure("gaussians", gaussians.gigaflops)

    def encoder(self) -> Any:
        return self._figure("encoder", encoder.gigaflops)

    def forward_pass(self) -> float:
        """CPU seconds of the final network for as many frames as `test` has. Their values do not matter."""

        def measure() -> float:
            model = Model.open(self.model("full"))
            network = model.system(model.passes["NN"].system or "").hmms.acoustic
            frames = round(front_end.UTTERANCE_SECONDS / model.front_end.frame_seconds)
            features = floats(np.random.default_rng(0).normal(size=(frames, network.dimension)))
            seconds = least_seconds({"": lambda: network.log_likelihoods(features)})[""]
            return seconds * seconds_of(self.utterances("test")) / front_end.UTTERANCE_SECONDS

        return float(self._figure("forward-pass", measure, "full"))

    def front_end(self) -> Any:
        def measure() -> object:
            longest = max(self.utterances("dev"), key=lambda utterance: seconds_of([utterance]))
            return front_end.cpu_seconds(longest.sound.samples(RATE)[: front_end.UTTERANCE_SECONDS * RATE])

        return self._figure("front-end", measure)

    def words(
        self, name: str, corpus: str, every: int, *options: object, **environment: str
    ) -> tuple[Cost, list[str]]:
        """The cost and the words of `base` on every so-manyth utterance."""

        def measure() -> object:
            table, path = self._table(name, self.utterances(corpus)[::every]), self.folder / "words.txt"
            cost = self._transcribe(table, "base", "-o", path, *options, **environment)
            return [asdict(cost), path.read_text(encoding="utf-8").splitlines()]

        cost, lines = self._figure(name, measure, "base")
        return Cost(**cost), lines

    def by_instruction_set(self) -> dict[str, tuple[Cost, list[str]]]:
        return {
            name: self.words(f"subset-{name}", "dev", EVERY, "--jobs", 1, ASR_INSTRUCTIONS=name)
            for name in INSTRUCTION_SETS[: instruction_set() + 1]
        }

    def first_words(self, name: str, *options: object) -> Cost:
        """The median of three runs, after one that fills the caches."""

        def measure() -> object:
            short = self.folder / "short.wav"
            soundfile.write(
                short, self.utterances("test")[0].sound.between(0, SHORT_SECONDS).samples(RATE), RATE
            )
            self._transcribe(short, "base")
            costs = [asdict(self._transcribe(short, "base", *options)) for _ in range(3)]
            return {field: statistics.median(cost[field] for cost in costs) for field in costs[0]}

        return Cost(**self._figure(name, measure, "base"))

    def fixed_size(self, every: int, jobs: int) -> tuple[Cost, float, Any]:
        """The cost, hours and parts of triphones from every so-manyth utterance of all the training sets."""
        name = f"fixed-size-{every}-{jobs}"

        def measure() -> object:
            sets = sorted(path.name for path in self.corpus.glob("train-*") if path.is_dir())
            utterances = [utterance for each in sets for utterance in self.utterances(each)][::every]
            # Whatever does not grow with the audio would flatter the ratio, so there is as little as can be.
            arguments = {
                "corpora": self._table(name, utterances),
                "dev": self._table("one-utterance", self.utterances("dev")[:1]),
                "guess_pronunciations": False,
            }
            output = self.folder / name
            shutil.rmtree(output, ignore_errors=True)
            self._forget_unfinished(name)
            plan = {"output": output, "preset": "base", "config": FIXED_SIZE, "jobs": jobs}
            cost = self._train(name, {**arguments, **plan})["cost"]
            parts = json.loads((output / "manifest.json").read_text(encoding="utf-8"))["parts"]
            shutil.rmtree(output)
            return [cost, seconds_of(utterances) / 3600, parts]

        cost, hours, parts = self._figure(name, measure)
        return Cost(**cost), hours, parts
