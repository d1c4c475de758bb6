"""Corpora in the layouts that people have, read into one list of utterances."""

from asr.corpus.ids import file_name, file_names
from asr.corpus.layouts import is_corpus, join_corpora, read_corpus, read_inputs, read_references
from asr.corpus.records import Corpus, Utterance

__all__ = [
    "Corpus",
    "Utterance",
    "file_name",
    "file_names",
    "is_corpus",
    "join_corpora",
    "read_corpus",
    "read_inputs",
    "read_references",
]
