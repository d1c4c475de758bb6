"""Consensus: train a speech recogniser, transcribe audio, and score the results.

>>> import asr
>>> recognizer = asr.Recognizer.load("model")
>>> asr.score(["hello world"], [recognizer.transcribe("call.wav").text]).wer
"""

from importlib import import_module
from typing import TYPE_CHECKING

from asr.files.shadowing import refuse_hidden_packages

if TYPE_CHECKING:
    from asr.aligning import Alignments, align, align_corpus
    from asr.building.trainer import Training, train
    from asr.corpus import Corpus, Utterance, read_corpus, read_inputs
    from asr.errors import InputError, Problem
    from asr.formats import render
    from asr.progress import Progress
    from asr.recognition.batch import Batch, Speaker
    from asr.recognition.enrolment import Enrolment
    from asr.recognition.recognizer import Recognizer
    from asr.recognition.stream import Stream
    from asr.results import Alternative, Annotation, Flag, Phone, Transcript, Word
    from asr.scoring import BoundaryScore, Comparison, Score, compare, score, score_boundaries
    from asr.text.g2p import pronounce
    from asr.text.spoken import spoken_sentences
    from training.run import Observer

__version__ = "0.2.0"

__all__ = [
    "Alignments",
    "Alternative",
    "Annotation",
    "Batch",
    "BoundaryScore",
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
    "score_boundaries",
    "spoken_sentences",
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
    "asr.recognition.recognizer",
    "asr.recognition.batch",
    "asr.text.g2p",
    "asr.text.spoken",
    "asr.aligning",
    "asr.building.trainer",
)

refuse_hidden_packages()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for home in map(import_module, _HOMES):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module 'asr' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
