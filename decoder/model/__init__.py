"""Phones, lexicon, context trees, Gaussians and HMM sets."""

from decoder.model.acoustic import AcousticModel, Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.hmms import HmmSet
from decoder.model.lexicon import Lexicon, read_lexicon, write_lexicon
from decoder.model.mixtures import Mixtures, Statistics
from decoder.model.tree import ContextTree

__all__ = [
    "AcousticModel",
    "ContextTree",
    "DiagonalGaussians",
    "Dictionary",
    "HmmSet",
    "Lexicon",
    "Mixtures",
    "Occupancies",
    "Statistics",
    "read_lexicon",
    "write_lexicon",
]
