"""Word lattices: SLF files, rescoring, confusion networks, confidence and system combination."""

from decoder.lattice.clustering import confusion_network
from decoder.lattice.combination import combine_networks
from decoder.lattice.confidence import ConfidenceTree
from decoder.lattice.confusion_networks import ConfusionNetwork, ConfusionSet, Entry
from decoder.lattice.lattice import NO_WORD, Lattice, Pause, Scales, union
from decoder.lattice.marks import PhoneMarks
from decoder.lattice.rescoring import rescore_language
from decoder.lattice.slf import read_slf, write_slf
from decoder.lattice.strings import n_best, oracle_errors, paths_matching
from decoder.lattice.voting import Voting, rover

__all__ = [
    "NO_WORD",
    "ConfidenceTree",
    "ConfusionNetwork",
    "ConfusionSet",
    "Entry",
    "Lattice",
    "Pause",
    "PhoneMarks",
    "Scales",
    "Voting",
    "combine_networks",
    "confusion_network",
    "n_best",
    "oracle_errors",
    "paths_matching",
    "read_slf",
    "rescore_language",
    "rover",
    "union",
    "write_slf",
]
