"""Words and their pronunciations, as ragged arrays."""

import math
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    check_indices,
    check_offsets,
    floats,
    ints,
    offsets_of,
    pack_strings,
    require,
    take_rows,
    unpack_strings,
)
from decoder.errors import FormatError
from decoder.model.lexicon_text import format_entry, parse_entries
from decoder.spelling import WordIndex

Entry = tuple[str, Sequence[str]] | tuple[str, Sequence[str], float]

_NAME_LISTS = ("words", "phones", "output_words", "output_texts")
_NUMBERS = ("word_offsets", "phone_offsets", "phone_ids", "log_probability")


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Every word has at least one pronunciation, and every pronunciation at least one phone."""

    words: tuple[str, ...]
    phones: tuple[str, ...]  # sorted
    word_offsets: IntArray  # [W + 1] into the pronunciations
    phone_offsets: IntArray  # [P + 1] into phone_ids
    phone_ids: IntArray
    log_probability: FloatArray  # [P]
    outputs: Mapping[str, str] = field(default_factory=dict)  # what to print for a word, where that differs

    @classmethod
    def from_entries(cls, entries: Iterable[Entry], outputs: Mapping[str, str] | None = None) -> "Lexicon":
        """Words and pronunciations keep their first places; a repeat keeps the higher probability.

        Each of the `entries` is a word, its phones and perhaps a probability. `outputs` gives what to print
        for a word.
        """
        table: dict[tuple[str, tuple[str, ...]], float] = {}
        for entry in entries:
            probability = entry[2] if len(entry) == 3 else 1.0
            if not entry[1] or not 0 < probability < math.inf:
                raise FormatError(f'"{entry[0]}" needs at least one phone and a probability above 0.')
            key = entry[0], tuple(entry[1])
            if table.setdefault(key, probability) < probability:
                table[key] = probability
        word_index: dict[str, int] = {}
        word_ids = ints([word_index.setdefault(word, len(word_index)) for word, _ in table])
        spoken = [phones for _, phones in table]
        flat = list(chain.from_iterable(spoken))
        phone_index = {phone: index for index, phone in enumerate(sorted(set(flat)))}
        order = np.argsort(word_ids, kind="stable")
        phone_offsets, positions = take_rows(offsets_of(list(map(len, spoken))), order)
        return cls(
            words=tuple(word_index),
            phones=tuple(phone_index),
            word_offsets=offsets_of(np.bincount(word_ids)),
            phone_offsets=phone_offsets,
            phone_ids=np.fromiter(map(phone_index.__getitem__, flat), np.int32, len(flat))[positions],
            log_probability=floats(np.log(list(table.values()))[order]),
            outputs={w: text for w, text in (outputs or {}).items() if w in word_index and text != w},
        )

    @cached_property
    def index(self) -> WordIndex:
        """Finds a word's number from its spelling."""
        return WordIndex(self.words)

    def pronunciations(self, word: int) -> list[tuple[str, ...]]:
        """The phones of each variant of the word with this index."""
        bounds = self.phone_offsets[self.word_offsets[word] : self.word_offsets[word + 1] + 1]
        return [
            tuple(self.phones[phone] for phone in self.phone_ids[bounds[variant] : bounds[variant + 1]])
            for variant in range(len(bounds) - 1)
        ]

    def entries(self) -> Iterator[tuple[str, tuple[str, ...], float]]:
        """(word, phones, probability) for each pronunciation: the inverse of `from_entries`."""
        names = tuple(map(self.phones.__getitem__, self.phone_ids.tolist()))
        starts, bounds = self.word_offsets.tolist(), self.phone_offsets.tolist()
        probabilities = np.exp(self.log_probability.astype(np.float64)).tolist()
        for index, word in enumerate(self.words):
            for variant in range(starts[index], starts[index + 1]):
                yield word, names[bounds[variant] : bounds[variant + 1]], probabilities[variant]

    def restricted(self, words: Container[str]) -> "Lexicon":
        """Only these words, in their order here."""
        return Lexicon.from_entries((entry for entry in self.entries() if entry[0] in words), self.outputs)

    def merged(self, other: "Lexicon") -> "Lexicon":
        """This lexicon, then `other`'s new words and variants. Existing words keep index and spelling."""

        def spelling(word: str) -> str:
            index = self.index.find(word)
            return word if index < 0 else self.words[index]

        added = ((spelling(word), phones, probability) for word, phones, probability in other.entries())
        outputs = {**self.outputs, **{spelling(word): text for word, text in other.outputs.items()}}
        return Lexicon.from_entries(chain(self.entries(), added), outputs)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        names = (self.words, self.phones, tuple(self.outputs), tuple(self.outputs.values()))
        packed = dict(zip(_NAME_LISTS, map(pack_strings, names), strict=True))
        return packed | {name: getattr(self, name) for name in _NUMBERS}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Lexicon":
        """From the `arrays` that `to_arrays` gave."""
        for name in _NAME_LISTS + _NUMBERS:
            require(name in arrays and arrays[name].ndim == 1, f"the lexicon lacks a row named {name}")
        words, phones, output_words, output_texts = (unpack_strings(arrays[name]) for name in _NAME_LISTS)
        word_offsets, phone_offsets, phone_ids, log_probability = (
            np.ascontiguousarray(arrays[name]) for name in _NUMBERS
        )
        check_offsets("the lexicon's word_offsets", word_offsets, len(log_probability), shortest_row=1)
        check_offsets("the lexicon's phone_offsets", phone_offsets, len(phone_ids), shortest_row=1)
        check_indices("the lexicon's phone_ids", phone_ids, len(phones))
        require(
            len(word_offsets) == len(words) + 1
            and len(phone_offsets) == len(log_probability) + 1
            and len(output_words) == len(output_texts),
            "the lexicon's arrays disagree in length",
        )
        require(list(phones) == sorted(set(phones)), "the lexicon's phones are out of order")
        require(
            log_probability.dtype == np.float32 and np.isfinite(log_probability).all(),
            "the lexicon's log_probability must hold finite 32-bit floats",
        )
        outputs = dict(zip(output_words, output_texts, strict=True))
        return cls(words, phones, word_offsets, phone_offsets, phone_ids, log_probability, outputs)


def read_lexicon(
    lines: Iterable[str], phones: Collection[str] | None = None
) -> tuple[Lexicon, list[FormatError]]:
    """The lexicon of the good `lines`, and an error for each bad one.

    Given a model's `phones`, any other phone raises FormatError, with its word and line.
    """
    entries, outputs, errors = parse_entries(lines, phones)
    return Lexicon.from_entries(entries, outputs), errors


def write_lexicon(lexicon: Lexicon) -> Iterator[str]:
    """Lines of a `lexicon` for `read_lexicon`. Probabilities are written only if some differ from 1."""
    weighted = bool(lexicon.log_probability.any())
    for word, phones, probability in lexicon.entries():
        yield format_entry(word, lexicon.outputs.get(word), probability if weighted else None, phones)
