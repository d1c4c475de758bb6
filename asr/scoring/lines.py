"""Whether the lines of text files start with ids, or are plain sentences that pair up in order."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from asr.corpus.folders import Stems, files_in
from asr.errors import InputError, Problem
from asr.formats.text import looks_like_id
from asr.scoring.inputs import Side, of_sentences
from decoder.spelling import fold

_FEWEST_SORTED = 3  # lines; sentences are seldom in alphabetical order, and ids usually are


def with_or_without_ids(said: Side, heard: Side, pair_by: str | None) -> tuple[Side, Side, list[Problem]]:
    """The references `said` and hypotheses `heard`, as plain sentences if they are, and any doubt of that.

    `pair_by` is the user's own answer, "id" or "line", or None.
    """
    texts = [side for side in (said, heard) if side.kind == "text"]
    doubts = []
    ids = pair_by == "id" or not texts
    if texts and pair_by is None:
        ids, is_sure = _have_ids(said, heard)
        if not is_sure:
            message = (
                "each line's first word was taken for its id. For plain sentences, use `pair_by=line`."
                if ids
                else "the lines seem to have no ids, so they were paired in order. Settle it with "
                "`pair_by=line`, or with `pair_by=id` if each line's first word is an id."
            )
            doubts.append(Problem(texts[0].source, message))
    if ids:
        return said, heard, doubts
    if len(texts) == 2:
        first, second = _in_step(said, heard)
        return of_sentences(said.source, first), of_sentences(heard.source, second), doubts
    said, heard = (_beside(side, other) for side, other in ((said, heard), (heard, said)))
    return said, heard, doubts


def _have_ids(said: Side, heard: Side) -> tuple[bool, bool]:
    """The likelier answer, and whether it is beyond doubt."""
    texts = [side for side in (said, heard) if side.kind == "text"]
    if not all(side.kind in ("text", "strings") and side.passages for side in (said, heard)):
        return True, True  # the other side's ids will tell
    if any(map(_mostly_id_like, texts)):
        return True, True
    if any(len({one.id for one in side.passages}) < len(side.passages) for side in texts):
        return False, True
    if any(map(_names_audio, texts)):
        return True, True
    ours, theirs = _nth_words(said, 0), _nth_words(heard, 0)
    in_place = _agreeing(ours, theirs)
    if max(_agreeing(ours, _nth_words(heard, 1)), _agreeing(_nth_words(said, 1), theirs)) > in_place:
        return True, len(texts) == 1  # one side has a word more in front
    if len(texts) == 1:
        return not in_place, False
    if ours == theirs:
        names = [one.id for one in said.passages]
        return (len(names) >= _FEWEST_SORTED and names == sorted(names)) or _set_apart(heard), False
    shared = len(set(ours) & set(theirs))
    if sorted(ours) == sorted(theirs):
        return True, True
    has_gaps = len(ours) != len(theirs) and len(said.lines) != len(heard.lines)
    return has_gaps or shared - in_place > in_place, False


def _mostly_id_like(side: Side) -> bool:
    names = [one.id for one in side.passages]
    are_letters = len(set(names)) == len(names) > 1 and all(len(name) == 1 for name in names)  # a.wav, b.wav
    return (are_letters and any(map(looks_like_id, names))) or 2 * sum(map(looks_like_id, names)) > len(names)


def _nth_words(side: Side, place: int) -> list[str]:
    """Of each line that is not empty."""
    in_front = side.kind == "text"
    rows = ([one.id] * in_front + [token.text for token in one.tokens[:2]] for one in side.passages)
    return [fold(row[place]) if place < len(row) else "" for row in rows]


def _agreeing(first: Sequence[str], second: Sequence[str]) -> int:
    return sum(one == other != "" for one, other in zip(first, second, strict=False))


def _names_audio(side: Side) -> bool:
    """Whether each id is the stem of a recording beside the file."""
    recordings = Stems.of_audio(files_in(Path(side.source).parent))
    return all(recordings.find(one.id) for one in side.passages)


def _set_apart(side: Side) -> bool:
    """Whether a tab follows each first word, or it is in lower case before a capital."""
    rows = [(line.strip(), line.split()) for line in side.lines if line.strip()]
    return all(
        line[len(words[0]) :].startswith("\t") or (words[0].islower() and "".join(words[1:2])[:1].isupper())
        for line, words in rows
    )


def _trimmed(lines: Sequence[str]) -> list[str]:
    last = max((number for number, line in enumerate(lines, 1) if line.strip()), default=0)
    return list(lines[:last])


def _in_step(said: Side, heard: Side) -> tuple[dict[int, str], dict[int, str]]:
    """Each side's sentences, by the reference's line. An empty line is a sentence if the counts need it."""
    first, second = _trimmed(said.lines), _trimmed(heard.lines)
    written = {number: line for number, line in enumerate(first, 1) if line.strip()}
    others = [line for line in second if line.strip()]
    if len(first) != len(second) and len(written) == len(others):
        return written, dict(zip(written, others, strict=True))
    if max(len(first), len(second)) > min(len(said.lines), len(heard.lines)):
        raise InputError(
            heard.source,
            f"it has {len(second):,} lines for the {len(first):,} of {said.source}, and no ids. "
            "Give a line for each, empty if need be, or start each line with an id.",
        )
    pairs = enumerate(zip_longest(first, second, fillvalue=""), 1)
    kept = {number: pair for number, pair in pairs if "".join(pair).strip()}
    return {number: pair[0] for number, pair in kept.items()}, {
        number: pair[1] for number, pair in kept.items()
    }


def _beside(side: Side, other: Side) -> Side:
    """A text file as sentences, with its empty lines if the `other` side has as many utterances."""
    if side.kind != "text":
        return side
    keeps_empty = len(side.lines) == sum(not passage.ignored for passage in other.passages)
    lines = {number: line for number, line in enumerate(side.lines, 1) if keeps_empty or line.strip()}
    return of_sentences(side.source, lines)
