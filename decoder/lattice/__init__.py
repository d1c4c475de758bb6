"""Word lattices: SLF files, rescoring, confusion networks, confidence and system combination."""

from decoder.lattice.lattice import NO_WORD, Lattice, Pause, Scales, union
from decoder.lattice.marks import PhoneMarks

__all__ = ["NO_WORD", "Lattice", "Pause", "PhoneMarks", "Scales", "union"]
