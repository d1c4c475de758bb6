"""Pronunciations from spellings, by a joint-sequence model: an n-gram over graphones.

A graphone is one letter and the phones that it stands for, which may be none. It is written "x K S".
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, pairwise, product
from typing import Self

import numpy as np

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    floats,
    ints,
    offsets_of,
    pack_strings,
    require,
    rows_of,
    unpack_strings,
)
from decoder.columns import stored
from decoder.lm import Automaton, NgramModel
from decoder.model._graphones import best_graphones
from decoder.model.letters import APOSTROPHE, letters_of, nearest_letter, pieces_of
from decoder.model.lexicon import Lexicon
from decoder.model.lexicon_text import LONGEST_PRONUNCIATION

Phones = tuple[str, ...]

MOST_PATHS = 16
BEAM = 10.0  # nats
MOST_VARIANTS = 4
LONGEST_INITIALISM = 5  # letters
SCORE_STEP = 0.125  # nats: a stored score is a byte that counts these
MOST_GRAPHONES = 65_000  # a stored token has 16 bits

_LATIN_CONSONANTS = frozenset("bcdfghjklmnpqrstvwxz")


@dataclass(frozen=True, eq=False)
class LetterToSound:
    ngrams: NgramModel  # its words are graphones, sorted by letter, and it reads from the last letter back

    def pronounce(self, words: Iterable[str], known: Lexicon) -> dict[str, list[Phones]]:
        """The variants of each word that can be spelt out.

        Of a word such as "semi-Quaker" only the pieces that `known` lacks are guessed.
        """
        pieces = {word: pieces_of(word) for word in words}
        distinct = list(dict.fromkeys(chain.from_iterable(pieces.values())))
        variants = {piece: _looked_up(piece, known) for piece in distinct}
        lacking = [piece for piece in distinct if not variants[piece]]
        for piece, guess in zip(lacking, self.guess(lacking), strict=True):
            variants[piece] = [guess, *_as_initialism(piece, known)] if guess else []
        found = {word: _joined([variants[piece] for piece in own]) for word, own in pieces.items() if own}
        return {word: own for word, own in found.items() if own}

    def guess(self, pieces: Sequence[str]) -> list[Phones]:
        """The likeliest phones of each; none where it has anything but the model's letters."""
        spellings = [self._numbered(piece)[::-1] for piece in pieces]
        offsets = offsets_of(list(map(len, spellings)))
        letters = ints(list(chain.from_iterable(spellings)))
        chosen = np.empty_like(letters)
        best_graphones(self._automaton, self._first_graphone, letters, offsets, MOST_PATHS, BEAM, chosen)
        sounds = [self._graphones[graphone][1:] for graphone in chosen.tolist()]
        return [tuple(chain(*sounds[start:end][::-1])) for start, end in pairwise(offsets.tolist())]

    def _numbered(self, piece: str) -> list[int]:
        numbers = []
        for letter in letters_of(piece):
            if (nearest := nearest_letter(letter, self._alphabet)) is not None:
                numbers.append(self._alphabet[nearest])
            elif letter != APOSTROPHE:
                return []
        return numbers

    @cached_property
    def _graphones(self) -> list[list[str]]:
        return [graphone.split(" ") for graphone in self.ngrams.words]

    @cached_property
    def _alphabet(self) -> dict[str, int]:
        return {letter: number for number, letter in enumerate(sorted({own[0] for own in self._graphones}))}

    @cached_property
    def _first_graphone(self) -> IntArray:
        return offsets_of(np.bincount([self._alphabet[own[0]] for own in self._graphones]))

    @cached_property
    def _automaton(self) -> Automaton:
        return self.ngrams.automaton()

    def to_arrays(self) -> Arrays:
        """In narrow integers, which take a third of the room of the n-gram's own form, compressed or not."""
        model = self.ngrams
        return {
            "graphones": pack_strings(model.words),
            "levels": model.levels,
            "successors": np.bincount(model.history[1:], minlength=len(model.token)).astype(np.uint16),
            "token": model.token.astype(np.uint16),
            "cost": _steps(-model.log_probability, 0, 255).astype(np.uint8),
            "backoff": _steps(model.backoff_log_weight, -128, 127).astype(np.int8),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        types = {"successors": np.uint16, "token": np.uint16, "cost": np.uint8, "backoff": np.int8}
        columns = stored(arrays, "graphones", "levels", *types)
        nodes = columns["token"].size
        for name, kind in types.items():
            require(columns[name].dtype == kind and columns[name].shape == (nodes,), f"{name} is damaged")
        require(columns["successors"].sum() == nodes - 1, "the successors do not add up")
        letters = [graphone.split(" ")[0] for graphone in unpack_strings(columns["graphones"])]
        require(bool(letters) and letters == sorted(letters), "the graphones are out of order")
        ngrams = {
            "words": columns["graphones"],
            "levels": columns["levels"],
            "history": ints(np.append(-1, rows_of(offsets_of(ints(columns["successors"]))))),
            "token": ints(columns["token"]),
            "log_probability": floats(columns["cost"] * -SCORE_STEP),
            "backoff_log_weight": floats(columns["backoff"] * SCORE_STEP),
        }
        return cls(NgramModel.from_arrays(ngrams))


def _steps(scores: FloatArray, least: int, most: int) -> FloatArray:
    return floats(np.clip(np.round(scores / SCORE_STEP), least, most))


def _looked_up(word: str, lexicon: Lexicon) -> list[Phones]:
    index = lexicon.index.find(word)
    return [] if index < 0 else lexicon.pronunciations(index)


def _as_initialism(piece: str, known: Lexicon) -> list[Phones]:
    """A short word without a vowel, such as "BBC", may be said as its letters' names."""
    letters = letters_of(piece)
    if len(letters) > LONGEST_INITIALISM or not _LATIN_CONSONANTS.issuperset(letters):
        return []
    return _joined([_looked_up(letter, known) for letter in letters])[:1]


def _joined(choices: Sequence[Sequence[Phones]]) -> list[Phones]:
    joined = (tuple(chain(*chosen)) for chosen in islice(product(*choices), MOST_VARIANTS))
    return [phones for phones in dict.fromkeys(joined) if len(phones) <= LONGEST_PRONUNCIATION]
