"""From placed tokens to what a user sees: words, phones, and flags on all that did not match."""

from collections.abc import Iterator, Sequence

import numpy as np

from asr.aligning.anchors import Cut
from asr.aligning.placing import FEWEST_FRAMES, Placement
from asr.results import Flag, FlagKind, Phone, Seconds, Word
from asr.text.script import Token
from decoder.model.phones import GARBAGE

UNKNOWN_PHONE = "spn"  # "spoken noise", as in Kaldi and the Montreal Forced Aligner
SHORTEST_MISSING = 10  # frames of speech
SHOWN_WORDS = 12  # in a message


class Timeline:
    def __init__(self, start: Seconds, frame_seconds: Seconds) -> None:
        self._start, self._frame_seconds = start, frame_seconds

    def _span(self, start: int, end: int) -> tuple[Seconds, Seconds]:
        first, last = (round(self._start + frame * self._frame_seconds, 3) for frame in (start, end))
        return first, last

    def words(self, placement: Placement, tokens: Sequence[Token], names: Sequence[str]) -> Iterator[Word]:
        for token, segments in sorted((placement.matched | placement.forced).items()):
            phones = tuple(
                Phone(UNKNOWN_PHONE if phone == GARBAGE else names[phone], *self._span(start, end))
                for phone, start, end in segments
            )
            yield Word(tokens[token].text, phones[0].start, phones[-1].end, phones=phones)

    def flags(self, placement: Placement, tokens: Sequence[Token]) -> Iterator[Flag]:
        for start, end in placement.gaps(len(tokens)):
            speech = (start.frame + np.flatnonzero(placement.unexplained[start.frame : end.frame])).tolist()
            if kind := _kind(start, end, len(speech), start.token in placement.forced):
                frames = (start.frame, end.frame) if kind == "added" else (speech[0], speech[-1] + 1)
                text = " ".join(token.text for token in tokens[start.token : end.token])
                yield Flag(kind, *self._span(*frames), text)


def _kind(start: Cut, end: Cut, speech_frames: int, forced: bool) -> FlagKind | None:
    if count := end.token - start.token:
        return "wrong" if forced or speech_frames >= FEWEST_FRAMES * count else "added"
    return "missing" if speech_frames >= SHORTEST_MISSING else None


def describe(flag: Flag) -> str:
    words = flag.text.split()
    if len(words) > SHOWN_WORDS:
        words[SHOWN_WORDS // 2 : -SHOWN_WORDS // 2] = [f"[{len(words) - SHOWN_WORDS} more words]"]
    what = {
        "missing": "there is speech or other sound that is missing from the transcript",
        "added": f'"{" ".join(words)}" is not said',
        "wrong": f'"{" ".join(words)}" does not match what is said',
    }
    return f"from {flag.start:.2f} to {flag.end:.2f} s, {what[flag.kind]}."
