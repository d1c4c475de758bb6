"""Language models: n-gram and class models, ARPA files, grammars, and the automaton that searches walk."""

from decoder.lm.arpa import read_arpa, write_arpa
from decoder.lm.automaton import Automaton
from decoder.lm.classes import ClassModel
from decoder.lm.jsgf import read_jsgf
from decoder.lm.ngram import UNKNOWN_WORD, NgramModel

__all__ = ["UNKNOWN_WORD", "Automaton", "ClassModel", "NgramModel", "read_arpa", "read_jsgf", "write_arpa"]
