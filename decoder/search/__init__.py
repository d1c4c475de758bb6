"""Alignment, the lattice-generating search, and acoustic rescoring of lattices."""

from decoder.search.alignment import Aligner, Alignment, AlignmentSettings
from decoder.search.decoder import Beams, Decoder
from decoder.search.rescoring import rescore_acoustics

__all__ = ["Aligner", "Alignment", "AlignmentSettings", "Beams", "Decoder", "rescore_acoustics"]
