"""The recogniser that programs use."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from asr.corpus import Corpus, file_names, read_inputs
from asr.corpus.records import HeldUtterance
from asr.errors import ArgumentError, InputError, PathName, Problem, naming
from asr.files.audio import SampleSource, check_rate
from asr.model.folder import Model
from asr.model.passes import Passes, with_changes
from asr.parallel.workers import Workers
from asr.recognition.bandwidth import TELEPHONE_RATE, expects_wideband, narrowband_warning
from asr.recognition.batch import Batch, Job, transcribe_corpus
from asr.recognition.enrolment import Enrolment, adapt_corpus, find_profiles
from asr.recognition.spelling import OutputSpelling
from asr.recognition.stream import PAUSE, Stream, first_decoder
from asr.results import Seconds, Transcript
from decoder.search.decoder import Decoder
from training.run import Observer

Inputs = Corpus | PathName | Iterable[PathName]


def _corpus(inputs: Inputs) -> Corpus:
    return inputs if isinstance(inputs, Corpus) else read_inputs(inputs)


def _lattice_files(corpus: Corpus, folder: Path) -> dict[str, Path]:
    names = file_names([utterance.id for utterance in corpus.utterances])
    return {utterance: folder / name for utterance, name in names.items()}


class Recognizer:
    """A trained model, ready to transcribe. Make one with `load`.

    >>> recognizer = Recognizer.load("model")
    >>> recognizer.transcribe("call.wav").text
    """

    def __init__(
        self,
        model: Model,
        warnings: Sequence[Problem] = (),
        scratch: object = None,
        wording: OutputSpelling = OutputSpelling(),
    ) -> None:
        self._model, self._spelling = model, wording
        self._scratch = scratch  # holds the parts that stand in for the model's own, as long as this lives
        self.warnings = tuple(warnings)  # about the files that `load` was given

    @classmethod
    def load(
        cls,
        model: PathName | None = None,
        *,
        lm: PathName | None = None,
        lexicon: PathName | None = None,
        words: PathName | None = None,
        lm_text: PathName | None = None,
        grammar: PathName | None = None,
        encoding: str | None = None,
    ) -> "Recognizer":
        """Opens a model, with any changes to its words. Raises InputError.

        Args:
            model: A model's folder, or a name: "english", the bundled default, or "english-whisper".
            lm: An ARPA file, which replaces all its language models.
            lexicon: A file that replaces its lexicon, in the same phones.
            words: A file of names and terms to add and favour (hotwords), one a line.
            lm_text: A file of text like the speech, to mix into the language models.
            grammar: A JSGF file. Only its sentences are recognised.
            encoding: The code page of those files, if they are not Unicode.

        >>> Recognizer.load("english", words="names.txt").warnings
        """
        opened = Model.open(model)
        if all(path is None for path in (lm, lexicon, words, lm_text, grammar)):
            return cls(opened)
        from asr.recognition.tailoring import Tailoring

        tailoring = Tailoring(opened, encoding)
        tailoring.apply(lm=lm, lexicon=lexicon, words=words, lm_text=lm_text, grammar=grammar)
        return cls(tailoring.model, tailoring.warnings, tailoring, tailoring.spelling)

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
        """The words of one recording. Raises InputError, and warns through `warnings.warn`.

        Args:
            audio: A file, or samples: floats from -1 to 1 or integers, with a column for each channel.
            rate: Of the samples, in Hz. A file states its own.
            passes: "first", "all", or the name of the pass to stop at.
            transforms: A speaker's file that `adapt` wrote, or its folder.

        >>> recognizer.transcribe(samples, 16000).words[0].confidence
        """
        if isinstance(audio, str | PathLike):
            corpus = _corpus(Path(audio))
        else:
            corpus = Corpus((HeldUtterance.of(SampleSource.of_array(audio, rate)),))
        if len(corpus.utterances) > 1:
            raise InputError(
                str(audio), f"holds {len(corpus.utterances)} utterances or sides. Use transcribe_all."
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
        phone_marks: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
    ) -> Batch:
        """Transcribes every utterance. One that fails is listed in `failures`, and the rest are done.

        Args:
            inputs: A `Corpus`, or the paths of audio files, folders and corpora.
            passes: "first", "all", or the name of the pass to stop at.
            transforms: A speaker's file that `adapt` wrote, or its folder.
            lattices: A folder for an SLF file of each utterance.
            phone_marks: Put each word's phones and states in those lattices.
            jobs: The number of worker processes. By default, one for each core.
            scheduler: The address of a Dask cluster to work on.
            observer: Is told of the progress.

        >>> recognizer.transcribe_all("calls", jobs=4).transcripts
        """
        if phone_marks and lattices is None:
            raise ArgumentError("phone_marks", "go into lattices. Name a folder for them with `lattices=`.")
        corpus, name = _corpus(inputs), self._pass_name(passes)
        profiles, notes = find_profiles(Path(transforms), corpus) if transforms is not None else ({}, [])
        corpus = replace(corpus, warnings=(*corpus.warnings, *notes))
        files = {} if lattices is None else _lattice_files(corpus, Path(lattices))
        job = Job(self._model, self._spelling, (name,), profiles, files, phone_marks)
        with Workers(jobs, scheduler) as workers:
            return transcribe_corpus(job, corpus, workers, observer or Observer())[name]

    def transcribe_passes(
        self,
        inputs: Inputs,
        passes: Iterable[str] | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        observer: Observer | None = None,
    ) -> dict[str, Batch]:
        """A batch for each of several passes, by its name, from a single run.

        Args:
            inputs: A `Corpus`, or the paths of audio files, folders and corpora.
            passes: Their names. By default, every pass.
            jobs: The number of worker processes. By default, one for each core.
            scheduler: The address of a Dask cluster to work on.
            observer: Is told of the progress.
        """
        passes = [passes] if isinstance(passes, str) else passes
        names = tuple(self.passes if passes is None else map(self._pass_name, passes))
        job, corpus = Job(self._model, self._spelling, names), _corpus(inputs)
        with Workers(jobs, scheduler) as workers:
            return transcribe_corpus(job, corpus, workers, observer or Observer())

    def stream(self, rate: int, *, pause: Seconds = PAUSE) -> Stream:
        """A stream for live audio. It runs the first pass alone, unless Whisper is a branch.

        Args:
            rate: Of the samples that it will be fed, in Hz.
            pause: The seconds without speech that end an utterance, from 0.1 to 5.

        >>> stream = recognizer.stream(44100)
        >>> for chunk in microphone:
        ...     for utterance in stream.feed(chunk):
        ...         print(utterance.text)
        """
        if check_rate(rate) <= TELEPHONE_RATE and expects_wideband(self._model):
            warnings.warn(str(narrowband_warning("the stream")), stacklevel=2)
        return Stream(self._model, self._decoder, self._spelling, rate, pause)

    @cached_property
    def _decoder(self) -> Decoder | None:
        return first_decoder(self._model)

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
        """Saves each speaker's transforms, for the `transforms` of later calls.

        Args:
            inputs: A `Corpus`, or the paths of audio files, folders and corpora.
            output: The folder that gets a file for each speaker.
            supervised: Follow the corpus's transcripts, and not the recogniser's words.
            jobs: The number of worker processes. By default, one for each core.
            scheduler: The address of a Dask cluster to work on.
            observer: Is told of the progress.
        """
        with Workers(jobs, scheduler) as workers:
            return adapt_corpus(
                self._model, _corpus(inputs), Path(output), supervised, workers, observer or Observer()
            )

    def with_passes(
        self, changes: Mapping[str, Mapping[str, Any] | Literal[False]], *, final: str | None = None
    ) -> "Recognizer":
        """A recogniser with other passes. This one and the model's folder stay as they are.

        Args:
            changes: Settings by the name of their pass. A new name adds a pass, and False drops one.
            final: The pass whose words are the result. By default, the same as now.

        >>> recognizer.with_passes({"P1": {"beams": {"beam": 10}}})
        """
        old, model = self._model.passes, self._model
        tables = with_changes({"passes": self.passes}, {"passes": changes})["passes"]
        with naming("passes"):
            passes = Passes.from_plain({"first": old.first, "final": final or old.final, "passes": tables})
            passes.check_systems(model.system_names)
        return Recognizer(replace(model, passes=passes), self.warnings, self._scratch, self._spelling)

    def _pass_name(self, passes: str) -> str:
        own = self._model.passes
        name = {"first": own.first, "all": own.final}.get(passes, passes)
        if name not in own.by_name:
            raise ArgumentError(
                "passes", f"there is no pass {name}. Use first, all or one of: {', '.join(self.passes)}."
            )
        return name
