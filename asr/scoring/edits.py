"""Alignments of a hypothesis with its reference, and the one with the fewest edits."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein


class Edit(StrEnum):
    """What a column of an alignment is, by sclite's letters."""

    CORRECT = "C"
    SUBSTITUTION = "S"
    DELETION = "D"
    INSERTION = "I"


class Step(NamedTuple):
    """One column of an alignment, with each word's position; None on the side that has no word."""

    edit: Edit
    reference: int | None
    hypothesis: int | None


_EDITS = {
    "equal": Edit.CORRECT,
    "replace": Edit.SUBSTITUTION,
    "delete": Edit.DELETION,
    "insert": Edit.INSERTION,
}


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Step]:
    """A minimum-edit alignment, in linear memory. Words are compared exactly as given."""
    steps = []
    for block in Levenshtein.opcodes(*_numbered(reference, hypothesis)):
        edit = _EDITS[block.tag]
        for offset in range(max(block.src_end - block.src_start, block.dest_end - block.dest_start)):
            said = None if edit is Edit.INSERTION else block.src_start + offset
            heard = None if edit is Edit.DELETION else block.dest_start + offset
            steps.append(Step(edit, said, heard))
    return steps


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """How many steps of `align_words` are errors, without building them."""
    return Levenshtein.distance(*_numbered(reference, hypothesis))


def character_errors(reference: str, hypothesis: str, at_most: int) -> int:
    """`at_most` is a known bound on the answer, which confines the search to a band."""
    return Levenshtein.distance(reference, hypothesis, score_cutoff=at_most)


def _numbered(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[list[int], list[int]]:
    """RapidFuzz would compare words by their hashes, which can collide."""
    numbers: dict[str, int] = {}
    return (
        [numbers.setdefault(word, len(numbers)) for word in reference],
        [numbers.setdefault(word, len(numbers)) for word in hypothesis],
    )
