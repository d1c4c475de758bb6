"""Small lattices, and all their paths by enumeration."""

import numpy as np
from hypothesis import strategies

from decoder.arrays import floats, ints, offsets_of
from decoder.lattice import NO_WORD, Lattice, PhoneMarks, Scales

WORDS = ("a", "b", "c", "d")
SCALES = Scales(acoustic=0.3, language=0.8, pronunciation=0.5, word_penalty=-0.4)


def random_lattice(seed, nodes=7, extra=10, reach=4):
    """Two nodes may share a time. Each arc's marks share out its acoustic score."""
    random = np.random.default_rng(seed)
    starts = random.integers(0, nodes - 1, extra)
    source = np.r_[np.arange(nodes - 1), starts]
    target = np.r_[np.arange(1, nodes), np.minimum(starts + random.integers(1, reach + 1, extra), nodes - 1)]
    arcs = len(source)
    word, acoustic = random.integers(NO_WORD, len(WORDS), arcs), -random.uniform(0, 9, arcs)
    counts = random.integers(1, 4, arcs)
    marks = PhoneMarks(
        phones=("AH", "a:", "x.1", "l-b+r"),
        offsets=offsets_of(counts),
        phone=ints(random.integers(0, 4, counts.sum())),
        states=ints(-np.sort(-random.integers(-1, 3, (counts.sum(), 3)))),
        frames=ints(random.integers(1, 9, counts.sum())),
        acoustic=floats(np.repeat(acoustic / counts, counts)),
    )
    return Lattice.build(
        words=WORDS,
        node_frame=np.r_[0, np.cumsum(random.integers(0, 5, nodes - 1) * 7)],
        source=source,
        target=target,
        word=word,
        variant=random.integers(0, 3, arcs),
        acoustic=acoustic,
        language=-random.uniform(0, 3, arcs),
        pronunciation=-random.uniform(0, 1, arcs),
        marks=marks,
    )


small_lattices = strategies.integers(0, 10**6).map(random_lattice)


def lattice_of(frames, arcs):
    """From (source, target, word, probability), the last as the language score."""
    words = tuple(dict.fromkeys(arc[2] for arc in arcs if arc[2]))
    zeros = np.zeros(len(arcs))
    return Lattice.build(
        words=words,
        node_frame=frames,
        source=[arc[0] for arc in arcs],
        target=[arc[1] for arc in arcs],
        word=[words.index(arc[2]) if arc[2] else NO_WORD for arc in arcs],
        variant=zeros,
        acoustic=zeros,
        language=np.log([arc[3] for arc in arcs]),
        pronunciation=zeros,
    )


def all_paths(lattice, node=0):
    if node == len(lattice.node_frame) - 1:
        return [[]]
    leaving = np.flatnonzero(lattice.source == node)
    return [[arc, *rest] for arc in leaving for rest in all_paths(lattice, lattice.target[arc])]


def total_of(lattice, path, scales=SCALES):
    return sum(
        scales.acoustic * float(lattice.acoustic[arc])
        + scales.language * float(lattice.language[arc])
        + scales.pronunciation * float(lattice.pronunciation[arc])
        + scales.word_penalty * (lattice.word[arc] != NO_WORD)
        for arc in path
    )


def scored_strings(lattice):
    """Each path's total and words, best first."""
    scored = [(total_of(lattice, path), tuple(lattice.words_of(path))) for path in all_paths(lattice)]
    return sorted(scored, reverse=True)


def marks_add_up(lattice):
    sums = np.add.reduceat(lattice.marks.acoustic, lattice.marks.offsets[:-1])
    return np.allclose(sums, lattice.acoustic, atol=1e-4)
