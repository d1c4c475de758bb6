"""A lexicon as a model sees it: in the model's phones, with pauses, garbage and pronunciation probabilities.

An *entry* is an index into the lexicon's pronunciations, followed by three more: garbage and the two pauses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    floats,
    ints,
    nested,
    pack_strings,
    part,
    require,
    rows_of,
    unpack_strings,
)
from decoder.model.lexicon import Lexicon
from decoder.model.phones import GARBAGE, SHORT_PAUSE, SILENCE, SPECIAL_PHONES, phone_set

NO_ENTRY = -1
UNTRAINED_PAUSES = (0.6, 0.2, 0.2)


@dataclass(frozen=True)
class Dictionary:
    """A `lexicon` in a model's `phones`, with the log probabilities of pronunciations and pauses.

    Its entries are the lexicon's pronunciations, then garbage, a short pause and silence.
    """

    lexicon: Lexicon
    phones: tuple[str, ...]
    # Both have one column for each way that a word can end: no pause, short pause, silence.
    pause_log_probability: FloatArray  # [3]: over all words
    log_probability: FloatArray  # [the lexicon's pronunciations, 3]

    def __post_init__(self) -> None:
        require(self.phones[: len(SPECIAL_PHONES)] == SPECIAL_PHONES, "the phone set is damaged")
        unknown = sorted(set(self.lexicon.phones) - set(self.phones))
        require(not unknown, f"the model has no phone {', '.join(unknown)}. Use its phones: see `asr info`.")
        require(
            self.log_probability.shape == (self.garbage, 3), "the pronunciation probabilities are damaged"
        )
        require(self.pause_log_probability.shape == (3,), "the pause probabilities are damaged")
        finite = np.isfinite(self.log_probability).all() and np.isfinite(self.pause_log_probability).all()
        require(finite, "a pronunciation's probability is zero or not finite")

    @classmethod
    def of(
        cls, lexicon: Lexicon, phones: tuple[str, ...] | None = None, pauses: FloatArray | None = None
    ) -> "Dictionary":
        """With the `lexicon`'s own probabilities, and the same log probabilities of `pauses` for every word.

        `phones` are the model's. By default they come from the lexicon.
        """
        pauses = floats(np.log(UNTRAINED_PAUSES)) if pauses is None else pauses
        table = lexicon.log_probability[:, None] + pauses - pauses.max()
        return cls(lexicon, phones or phone_set(lexicon.phones), pauses, floats(table))

    def with_lexicon(self, lexicon: Lexicon) -> "Dictionary":
        """Another lexicon in the same phones. Words pronounced as before keep their probabilities."""
        other = Dictionary.of(lexicon, self.phones, self.pause_log_probability)
        known = dict(self._spelled_out())
        table = other.log_probability.copy()
        for spelled, rows in other._spelled_out():
            if spelled in known:
                table[rows] = self.log_probability[known[spelled]]
        return Dictionary(lexicon, self.phones, self.pause_log_probability, table)

    def _spelled_out(self) -> list[tuple[tuple[str, bytes], slice]]:
        bounds, offsets = self.lexicon.word_offsets.tolist(), self.offsets.tolist()
        return [
            ((word, self.phone_ids[offsets[first] : offsets[last]].tobytes()), slice(first, last))
            for word, first, last in zip(self.lexicon.words, bounds, bounds[1:], strict=False)
        ]

    @property
    def garbage(self) -> int:
        """The entry that stands for any word that the lexicon lacks."""
        return len(self.lexicon.phone_offsets) - 1

    @property
    def short_pause(self) -> int:
        """The entry of a pause that keeps the phones' context."""
        return self.garbage + 1

    @property
    def silence(self) -> int:
        """The entry of a pause that ends the phones' context."""
        return self.garbage + 2

    @cached_property
    def offsets(self) -> IntArray:
        """[entries + 1], into `phone_ids`."""
        return ints(np.append(self.lexicon.phone_offsets, self.lexicon.phone_offsets[-1] + np.arange(1, 4)))

    @cached_property
    def phone_ids(self) -> IntArray:
        """The phones of all entries in turn, as indices into `phones`."""
        renumbered = ints([self.phones.index(phone) for phone in self.lexicon.phones])
        return ints(np.append(renumbered[self.lexicon.phone_ids], [GARBAGE, SHORT_PAUSE, SILENCE]))

    @cached_property
    def word_of(self) -> IntArray:
        """The lexicon's word for each of its pronunciations."""
        return rows_of(self.lexicon.word_offsets)

    def entries_of(self, words: Sequence[str]) -> tuple[IntArray, IntArray]:
        """The first entry and the number of entries of each of the `words`. An unknown one is garbage."""
        found = ints([self.lexicon.index.find(word) for word in words])
        offsets = self.lexicon.word_offsets
        first = np.where(found < 0, self.garbage, offsets[found])
        return ints(first), ints(np.where(found < 0, 1, offsets[found + 1] - offsets[found]))

    def first_pronunciations(self, words: Sequence[str]) -> list[list[int]]:
        """The phones of each of the `words`, as indices into `phones`. An unknown one is garbage."""
        entries = self.entries_of(words)[0]
        bounds = zip(self.offsets[entries].tolist(), self.offsets[entries + 1].tolist(), strict=True)
        return [self.phone_ids[first:end].tolist() for first, end in bounds]

    def to_arrays(self) -> Arrays:
        """As named arrays, for storing."""
        return {
            "phones": pack_strings(self.phones),
            "pause_log_probability": self.pause_log_probability,
            "log_probability": self.log_probability,
            **nested("lexicon", self.lexicon.to_arrays()),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Dictionary":
        """From the `arrays` that `to_arrays` gave."""
        return cls(
            Lexicon.from_arrays(part("lexicon", arrays)),
            unpack_strings(arrays["phones"]),
            floats(arrays["pause_log_probability"]),
            floats(arrays["log_probability"]),
        )
