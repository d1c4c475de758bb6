"""What a transcript holds besides speech: speakers' labels, and remarks in brackets."""

import re
from collections.abc import Iterator, Sequence

LONGEST_LABEL = 3  # words, as in "Dr. Ada Lovelace:"
LONGEST_ASIDE = 12  # words in round brackets

_BRACKETS = (
    r"(?:\[(?!\d+\])(?=[^\[\]]{0,200}?\w)[^\[\]]{1,200}\]"  # "[12]" is a footnote's mark
    r"|\u3010[^\u3010\u3011]{1,200}\u3011|<\w(?:[\w '-]{0,200}\w)?>|\{\w[^{}]{0,200}\}|\(\(\s?\)\))"
)
_MARKS = r"[^\w\s\[<{]{0,5}"
# Brackets that touch a letter belong to its word, as in "[T]he" and "<i>so".
_REMARK = re.compile(rf"((?:(?<!\S){_MARKS})?(?<!\w){_BRACKETS}(?!\w)(?:{_MARKS}(?!\S))?)")
_TURN_END = re.compile(r"[.!?\u2026\u3002\u061f\u0964\])>}\u2014-]\W*$")
_NAME_PART = re.compile(r"\W*(?:[\w'-]+|(?:\w|dr|mrs?|ms|prof|sen|rev)\.)", re.IGNORECASE)


def with_whole_remarks(words: Sequence[str]) -> Iterator[str]:
    """These `words`, with each remark such as "[door slams]" as one."""
    for position, part in enumerate(_REMARK.split(" ".join(words))):
        yield from [part] if position % 2 else part.split()


def is_remark(text: str) -> bool:
    """Whether this `text` is in square, angle or curly brackets, and so describes a sound."""
    return bool(_REMARK.fullmatch(text))


def label_ending_at(texts: Sequence[str], last: int) -> range:
    """The words of `texts` that may be a speaker's label which ends with the word at `last`."""

    def starts_turn(at: int) -> bool:
        return at == 0 or bool(_TURN_END.search(texts[at - 1][-8:]))

    if not texts[last].endswith((":", "\uff1a")):
        return range(0)
    if texts[last][0].islower():
        return range(last, last + 1) if starts_turn(last) else range(0)
    first = last
    for at in reversed(range(max(0, last + 1 - LONGEST_LABEL), last)):
        if texts[at][0].islower() or not _NAME_PART.fullmatch(texts[at].rpartition(" ")[2]):
            break
        if starts_turn(at) or texts[at].isupper():
            first = at
    return range(first, last + 1)


def aside_starting_at(texts: Sequence[str], first: int) -> range:
    """The words of `texts` in round brackets that open at `first`. They may be said, or be a remark."""
    if re.match(r"\W*[(\uff08]", texts[first]):
        for last in range(first, min(first + LONGEST_ASIDE, len(texts))):
            if closing := re.search(r"[)\uff09](\W*$)?", texts[last]):
                return range(0) if closing[1] is None else range(first, last + 1)
    return range(0)
