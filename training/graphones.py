"""Deciding which of a word's phones each of its letters stands for, by expectation-maximisation."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, IntArray, ints

Pair = tuple[tuple[str, ...], tuple[str, ...]]  # letters, phones

ITERATIONS = 8
COVERED_SHARE = 0.95  # of the words, whose phones the widest graphone must suffice for
WIDTHS = (2, 3, 4)  # the most phones of a letter: two for an alphabet, more where a sign is a syllable
FIRST_WEIGHT = 0.1  # of a letter with no phone or several, against one with one, before anything is learnt
LEAST_PROBABILITY = 1e-5  # the longest spelling stays within double precision


@dataclass(frozen=True)
class _Trellis:
    """Words with equal numbers of letters and equal numbers of phones.

    An arc [letter, start, word] of `arcs[width]` gives the letter `width` phones from `start` on.
    """

    members: list[int]
    arcs: list[IntArray]  # graphones

    def sweep(self, probability: DoubleArray, join: np.ufunc, way: int = 1) -> DoubleArray:
        """[letters + 1, phones + 1, words]: the forward probabilities, or with `way` -1 the backward ones."""
        letters, points, words = self.arcs[0].shape
        total = np.zeros((letters + 1, points, words))
        total[0, 0] = 1
        for letter in range(letters):
            for width, arcs in enumerate(self.arcs):
                arriving = total[letter, : points - width] * probability[arcs[::way, ::way][letter]]
                join(total[letter + 1, width:], arriving, out=total[letter + 1, width:])
        return total[::way, ::way]

    def add_counts(self, probability: DoubleArray, counts: DoubleArray) -> None:
        forward, backward = self.sweep(probability, np.add), self.sweep(probability, np.add, -1)
        backward /= forward[-1, -1]
        for width, arcs in enumerate(self.arcs):
            posterior = forward[:-1, : arcs.shape[1]] * probability[arcs] * backward[1:, width:]
            counts += np.bincount(arcs.ravel(), posterior.ravel(), len(counts))

    def best_widths(self, probability: DoubleArray) -> IntArray:
        """[words, letters]"""
        best = self.sweep(probability, np.maximum)
        letters, points, count = self.arcs[0].shape
        words, end = np.arange(count), np.full(count, points - 1)
        widths = np.empty((count, letters), dtype=np.int32)
        for letter in reversed(range(letters)):
            scores = np.zeros((len(self.arcs), count))
            for width, arcs in enumerate(self.arcs):
                place = letter, np.maximum(end - width, 0), words
                scores[width] = best[place] * probability[arcs[place]] * (end >= width)
            # Rounding must not decide which of two equal letters is the silent one.
            widths[:, letter] = np.argmax(scores >= scores.max(axis=0) * (1 - 1e-9), axis=0)
            end -= widths[:, letter]
        return widths


def align_letters(pairs: Sequence[Pair]) -> list[list[str]]:
    """Each pair's graphones, such as "x K S". One with too many phones for its letters gets none."""
    needed = np.quantile([len(phones) / len(letters) for letters, phones in pairs], COVERED_SHARE)
    widest = next((width for width in WIDTHS if width >= needed), WIDTHS[-1])
    trellises, letter_of, width_of = _trellises(pairs, widest)
    probability = np.where(width_of == 1, 1.0, FIRST_WEIGHT)
    for _ in range(ITERATIONS):
        counts = np.zeros(len(probability))
        for trellis in trellises:
            trellis.add_counts(probability, counts)
        probability = np.maximum(counts / np.bincount(letter_of, counts)[letter_of], LEAST_PROBABILITY)
    aligned: list[list[str]] = [[] for _ in pairs]
    for trellis in trellises:
        ends = trellis.best_widths(probability).cumsum(axis=1).tolist()
        for member, own in zip(trellis.members, ends, strict=True):
            letters, phones = pairs[member]
            spans = zip(letters, [0, *own], own, strict=False)
            aligned[member] = [" ".join((letter, *phones[start:end])) for letter, start, end in spans]
    return aligned


def _trellises(pairs: Sequence[Pair], widest: int) -> tuple[list[_Trellis], IntArray, IntArray]:
    """Also the letter and the width of each graphone."""
    shapes = defaultdict(list)
    for index, (letters, phones) in enumerate(pairs):
        if len(phones) <= widest * len(letters):
            shapes[len(letters), len(phones)].append(index)
    alphabet: dict[str, int] = {}
    sounds: dict[tuple[str, ...], int] = {}
    graphones: dict[tuple[int, int], int] = {}  # by letter and sound
    trellises = []
    for (_, length), members in shapes.items():
        own = [pairs[member] for member in members]
        spelt = ints([[alphabet.setdefault(letter, len(alphabet)) for letter in word] for word, _ in own]).T
        arcs = []
        for width in range(min(widest, length) + 1):
            said = [
                [sounds.setdefault(phones[start : start + width], len(sounds)) for _, phones in own]
                for start in range(length - width + 1)
            ]
            keys = spelt[:, None].astype(np.int64) * len(sounds) + np.array(said)
            distinct, places = np.unique(keys.ravel(), return_inverse=True)
            numbers = [
                graphones.setdefault(divmod(key, len(sounds)), len(graphones)) for key in distinct.tolist()
            ]
            arcs.append(ints(numbers)[places].reshape(keys.shape))
        trellises.append(_Trellis(members, arcs))
    letter_of, sound_of = ints(list(graphones)).reshape(-1, 2).T
    return trellises, letter_of, ints(list(map(len, sounds)))[sound_of]
