"""The recogniser that programs use."""

import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asr.corpus import Corpus, read_inputs
from asr.errors import InputError, Problem, naming
from asr.lexicons import check_vocabulary, load_lexicon
from asr.model import Model, save_part
from asr.recognition.batch import Batch, transcribe_corpus
from asr.recognition.enrolment import Enrolment, adapt_corpus, find_profiles
from asr.recognition.passes import Passes
from asr.results import Transcript
from asr.settings import merged
from asr.workers import Workers
from training.run import Observer

MOST_CHANNELS = 64

PathName = str | PathLike[str]
Inputs = Corpus | PathName | Iterable[PathName]


def _corpus(inputs: Inputs) -> Corpus:
    return inputs if isinstance(inputs, Corpus) else read_inputs(inputs)


class Recognizer:
    """A trained model, ready to transcribe. Make one with `load`.

    >>> recognizer = Recognizer.load("model")
    >>> recognizer.transcribe("call.wav").text
    """

    def __init__(self, model: Model, problems: Sequence[Problem] = (), scratch: object = None) -> None:
        self._model = model
        self._scratch = scratch  # holds the parts that stand in for the model's own, as long as this lives
        self.problems = tuple(problems)  # with the lexicon or language model that `load` was given

    @classmethod
    def load(
        cls,
        model: PathName | None = None,
        *,
        lm: PathName | None = None,
        lexicon: PathName | None = None,
        encoding: str | None = None,
    ) -> "Recognizer":
        """`lm`, an ARPA file, replaces all the model's language models, and `lexicon` its lexicon."""
        opened = Model.open(None if model is None else Path(model))
        if lm is None and lexicon is None:
            return cls(opened)
        scratch = tempfile.TemporaryDirectory(prefix="asr-")
        parts: dict[str, Path | None] = {}
        problems: list[Problem] = []
        if lexicon is not None:
            words, problems = load_lexicon(lexicon, encoding)
            own = opened.dictionary
            with naming(lexicon):
                parts["dictionary"] = save_part(Path(scratch.name), own.with_lexicon(words).to_arrays())
        if lm is not None:
            from asr.language_models import load_arpa

            parts["language.first"] = save_part(
                Path(scratch.name), load_arpa(lm, encoding).automaton().to_arrays()
            )
            parts["language.full"] = parts["language.classes"] = None
        changed = opened.with_parts(parts)
        notes = check_vocabulary(changed.dictionary.lexicon, changed.language_model, str(lm or lexicon))
        return cls(changed, [*problems, *notes], scratch)

    @property
    def passes(self) -> dict[str, dict[str, Any]]:
        """The settings of the model's passes by name, each after those that it needs."""
        return {name: asdict(self._model.passes[name]) for name in self._model.passes.in_order()}

    @property
    def final_pass(self) -> str:
        """The name of the pass whose words are the result of them all."""
        return self._model.passes.final

    def transcribe(
        self,
        audio: PathName | ArrayLike,
        rate: int | None = None,
        *,
        passes: str = "all",
        transforms: PathName | None = None,
    ) -> Transcript:
        """One audio file, or samples at a `rate`: floats from -1 to 1 or integers, a column a channel."""
        if not isinstance(audio, str | PathLike):
            with tempfile.TemporaryDirectory(prefix="asr-") as folder:
                path = _write_samples(Path(folder, "samples.wav"), audio, rate)
                try:
                    return self.transcribe(path, passes=passes, transforms=transforms)
                except InputError as error:
                    if error.problem.source != str(path):
                        raise
                    raise InputError("samples", error.problem.message) from error
        corpus = _corpus(Path(audio))
        if len(corpus.utterances) > 1:
            raise InputError(
                audio, f"holds {len(corpus.utterances)} utterances or sides. Use transcribe_all."
            )
        batch = self.transcribe_all(corpus, passes=passes, transforms=transforms, jobs=1)
        for problem in batch.failures:
            raise InputError(problem.source, problem.message, problem.line)
        for problem in batch.warnings:
            warnings.warn(str(problem), stacklevel=2)
        return batch.transcripts[0]

    def transcribe_all(
        self,
        inputs: Inputs,
        *,
        passes: str = "all",
        transforms: PathName | None = None,
        lattices: PathName | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
    ) -> Batch:
        """Audio files, folders or corpora. An input that fails is listed, and the rest are transcribed.

        `passes` is "first", "all" or the name of the pass to stop at. `transforms` is what `adapt` wrote.
        `lattices` is a folder for an SLF file of each utterance.
        """
        corpus, name = _corpus(inputs), self._pass_name(passes)
        profiles, notes = find_profiles(Path(transforms), corpus) if transforms is not None else ({}, [])
        corpus, folder = (
            replace(corpus, notes=(*corpus.notes, *notes)),
            None if lattices is None else Path(lattices),
        )
        with Workers(jobs, scheduler) as workers:
            return transcribe_corpus(
                self._model, corpus, [name], workers, observer or Observer(), profiles, folder
            )[name]

    def transcribe_passes(
        self,
        inputs: Inputs,
        passes: Iterable[str] | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
    ) -> dict[str, Batch]:
        """The result of each of these passes, by default of every one, from a single run."""
        passes = [passes] if isinstance(passes, str) else passes
        names = list(self.passes if passes is None else map(self._pass_name, passes))
        with Workers(jobs, scheduler) as workers:
            return transcribe_corpus(
                self._model, _corpus(inputs), names, workers, observer or Observer(), {}, None
            )

    def adapt(
        self,
        inputs: Inputs,
        output: PathName,
        *,
        supervised: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
    ) -> Enrolment:
        """Writes each speaker's transforms to the folder `output`; `supervised`, from their transcripts."""
        with Workers(jobs, scheduler) as workers:
            return adapt_corpus(
                self._model, _corpus(inputs), Path(output), supervised, workers, observer or Observer()
            )

    def with_passes(self, changes: Mapping[str, Mapping[str, Any]]) -> "Recognizer":
        """A recogniser with these settings changed in its passes; a new name adds a pass.

        >>> recognizer.with_passes({"P1": {"beams": {"beam": 10}}})
        """
        old = self._model.passes
        tables = merged(self.passes, changes)
        with naming("passes"):
            passes = Passes.from_plain({"first": old.first, "final": old.final, "passes": tables})
        return Recognizer(replace(self._model, passes=passes), self.problems, self._scratch)

    def _pass_name(self, passes: str) -> str:
        own = self._model.passes
        name = {"first": own.first, "all": own.final}.get(passes, passes)
        if name not in own.by_name:
            raise InputError(
                "passes", f"there is no pass {name}. Use first, all or one of: {', '.join(self.passes)}."
            )
        return name


def _write_samples(path: Path, audio: ArrayLike, rate: int | None) -> Path:
    """Samples take the same way as files, which is where they are checked, mixed, resampled and cut."""
    import soundfile

    samples = np.asarray(audio)
    if not samples.size:
        raise InputError("samples", "there are none.")
    if rate is None or rate <= 0 or rate != int(rate):
        raise InputError("samples", "need their rate in hertz, as in transcribe(samples, 16000).")
    if samples.dtype.kind not in "if" or not 1 <= samples.ndim <= 2 or samples.shape[1:] > (MOST_CHANNELS,):
        raise InputError(
            "samples", "must be signed numbers, with a row for each instant and a column for each channel."
        )
    # Python's own integers come as 64 bits, and mean the usual 16; so do small values in 32 bits.
    wide = samples.dtype.itemsize == 4 and np.abs(samples).max() > 1 << 15
    bits = 32 if wide else min(8 * samples.dtype.itemsize, 16)
    scale = 2.0 ** (1 - bits) if samples.dtype.kind == "i" else 1.0
    soundfile.write(path, (samples * scale).astype(np.float32), int(rate), subtype="FLOAT")
    return path
