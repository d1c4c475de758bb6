"""Consensus: train a speech recogniser, transcribe audio, and score the results.

>>> import asr
>>> recognizer = asr.Recognizer.load("model")
>>> asr.score(["hello world"], [recognizer.transcribe("call.wav").text]).wer
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asr.aligning import Alignments, align, align_corpus
    from asr.corpus import Corpus, Utterance, read_corpus, read_inputs
    from asr.errors import InputError, Problem
    from asr.formats import render
    from asr.guessing import pronounce
    from asr.progress import Progress
    from asr.recognition.batch import Batch, Speaker
    from asr.recognition.enrolment import Enrolment
    from asr.recognition.stream import Stream
    from asr.recognizer import Recognizer
    from asr.results import Alternative, Flag, Phone, Transcript, Word
    from asr.scoring import Comparison, Score, compare, score
    from asr.trainer import Training, train
    from training.run import Observer

__all__ = [
    "Alignments",
    "Alternative",
    "Batch",
    "Comparison",
    "Corpus",
    "Enrolment",
    "Flag",
    "InputError",
    "Observer",
    "Phone",
    "Problem",
    "Progress",
    "Recognizer",
    "Score",
    "Speaker",
    "Stream",
    "Training",
    "Transcript",
    "Utterance",
    "Word",
    "align",
    "align_corpus",
    "compare",
    "pronounce",
    "read_corpus",
    "read_inputs",
    "render",
    "score",
    "train",
]

# Light modules first. Names are imported on first use, so that a command loads only what it needs.
_HOMES = (
    "asr.errors",
    "asr.results",
    "asr.corpus",
    "asr.formats",
    "asr.scoring",
    "asr.progress",
    "asr.recognizer",
    "asr.recognition.batch",
    "asr.guessing",
    "asr.aligning",
    "asr.trainer",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in map(import_module, _HOMES):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module 'asr' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
