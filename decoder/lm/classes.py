"""A class language model: P(word | history) = P(word | its class) P(class | the history's classes)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from decoder.arrays import (
    Arrays,
    FloatArray,
    IntArray,
    check_indices,
    nested,
    pack_strings,
    part,
    unpack_strings,
)
from decoder.columns import check_column, check_log_scores, stored
from decoder.lm.automaton import Automaton
from decoder.lm.ngram import UNKNOWN_WORD
from decoder.spelling import WordIndex

NEXT_TO_NEVER = -50.0  # at minus infinity, rescoring would hand the class model's share to the word model


@dataclass(frozen=True, eq=False)
class ClassModel:
    """Each word is in one class. The sentence end is a class of its own, scored by `classes` alone."""

    words: tuple[str, ...]
    word_class: IntArray  # [words], the index into `classes.words`, so ready for `step`
    log_membership: FloatArray  # [words], log P(word | its class)
    classes: Automaton

    def __post_init__(self) -> None:
        check_column("word_class", self.word_class, len(self.words))
        check_indices("word_class", self.word_class, len(self.classes.words))
        check_log_scores("log_membership", self.log_membership, len(self.words))

    @cached_property
    def index(self) -> WordIndex:
        """Finds a word's number from its spelling."""
        return WordIndex(self.words)

    def allowing(self, words: Iterable[str]) -> "ClassModel":
        """Its new words stand as <unk> in histories, but do not each get the probability of <unk>."""
        new = [word for word in words if self.index.find(word) < 0]
        unknown = self.word_class[self.index.find(UNKNOWN_WORD)]
        return ClassModel(
            (*self.words, *new),
            np.pad(self.word_class, (0, len(new)), constant_values=unknown),
            np.pad(self.log_membership, (0, len(new)), constant_values=NEXT_TO_NEVER),
            self.classes,
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As named arrays, for storing."""
        return {
            "words": pack_strings(self.words),
            "word_class": self.word_class,
            "log_membership": self.log_membership,
            **nested("classes", self.classes.to_arrays()),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """From the `arrays` that `to_arrays` gave."""
        columns = stored(arrays, "words", "word_class", "log_membership")
        words = unpack_strings(columns.pop("words"))
        return cls(words=words, classes=Automaton.from_arrays(part("classes", arrays)), **columns)
