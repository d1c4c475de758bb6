"""From placed tokens to what a user sees: words, phones, and flags on all that did not match."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from asr.aligning.confidence import confidence_of
from asr.aligning.placement import Gap, Placement, phone_means
from asr.aligning.placing import FEWEST_FRAMES
from asr.results import Annotation, Flag, FlagKind, Phone, Seconds, Word
from asr.text.script import Token
from decoder.model.phones import GARBAGE
from frontend import FrontEnd

UNKNOWN_PHONE = "spn"  # "spoken noise", as in Kaldi and the Montreal Forced Aligner
SHORTEST_MISSING = 3  # frames of speech
SHOWN_WORDS = 12  # in a message


class Timeline:
    """The `placement` of these `tokens`, in an utterance from `start` to `end` that a `front_end` framed."""

    def __init__(
        self, placement: Placement, tokens: Sequence[Token], start: Seconds, end: Seconds, front_end: FrontEnd
    ) -> None:
        self._placement, self._tokens, self._front_end = placement, tokens, front_end
        self._start, self._end, self._timed = start, end, placement.timed
        self._times = {
            token: placement.times.get(token, np.array(phones)[:, 1:]).tolist()
            for token, phones in self._timed.items()
        }

    def _seconds(self, frame: float) -> Seconds:
        """A boundary lies between the centres of two frames' windows, except at the utterance's own ends."""
        if not 0 < frame < len(self._placement.unexplained):
            return self._start if frame <= 0 else self._end
        time = self._start + frame * self._front_end.frame_seconds + self._front_end.time_offset
        return min(round(time, 3), self._end)

    def words(self, phone_names: Sequence[str]) -> Iterator[Word]:
        """Those that have times, with their phones by these `phone_names`."""
        for token, segments in self._timed.items():
            misfits = phone_means(self._placement.misfit, segments)
            names = [UNKNOWN_PHONE if own.phone == GARBAGE else phone_names[own.phone] for own in segments]
            phones = tuple(
                Phone(name, self._seconds(start), self._seconds(end), confidence_of(misfit))
                for name, (start, end), misfit in zip(names, self._times[token], misfits, strict=True)
            )
            text, confidence = self._tokens[token].text, confidence_of(fmean(misfits))
            yield Word(text, phones[0].start, phones[-1].end, confidence, phones=phones)

    def annotations(self) -> Iterator[Annotation]:
        """Those that are not said."""
        timed = list(self._timed)
        for token in np.flatnonzero(self._placement.optional).tolist():
            if token not in self._timed:
                yield Annotation(self._tokens[token].text, bisect_left(timed, token))

    def flags(self) -> list[Flag]:
        """In order, and none overlaps another."""
        found = [*filter(None, map(self._gap_flag, self._placement.gaps()))]
        spans = [(flag.start, flag.end) for flag in found]
        for flag in self._slip_flags():
            if not any(start <= flag.end and flag.start <= end for start, end in spans):
                found.append(flag)
        return sorted(found, key=lambda flag: (flag.start, flag.end))

    def _gap_flag(self, gap: Gap) -> Flag | None:
        kind: FlagKind = "missing"
        if gap.unsaid:
            is_forced = gap.unsaid[0] in self._placement.forced
            kind = "wrong" if is_forced or len(gap.speech) >= FEWEST_FRAMES * len(gap.unsaid) else "added"
        elif len(gap.speech) < SHORTEST_MISSING:
            return None
        if kind == "added" or not gap.speech:
            before, after = self._times.get(gap.start.token - 1), self._times.get(gap.end.token)
            start, end = before[-1][1] if before else 0, after[0][0] if after else gap.end.frame
        else:
            start, end = gap.speech[0], gap.speech[-1] + 1
        return Flag(kind, self._seconds(start), self._seconds(end), self._text(gap.unsaid))

    def _slip_flags(self) -> Iterator[Flag]:
        """The words that lie mostly in a slip are wrong. If none does, something is said between two."""
        matched = sorted(self._placement.matched)
        starts = [self._placement.matched[token][0].start for token in matched]
        ends = [self._placement.matched[token][-1].end for token in matched]
        slips: list[tuple[int, int, list[int]]] = []
        for start, end in sorted(self._placement.slips):
            wrong = [
                at
                for at in range(bisect_right(ends, start), bisect_left(starts, end))
                if 2 * (min(end, ends[at]) - max(start, starts[at])) >= ends[at] - starts[at]
                or starts[at] < start < end < ends[at]
            ]
            if wrong:
                start, end = min(start, starts[wrong[0]]), max(end, ends[wrong[-1]])
            if slips and start <= slips[-1][1]:
                first, last, earlier = slips.pop()
                start, end, wrong = min(first, start), max(last, end), sorted({*earlier, *wrong})
            slips.append((start, end, wrong))
        for start, end, wrong in slips:
            text = self._text([matched[at] for at in wrong])
            yield Flag("wrong" if wrong else "missing", self._seconds(start), self._seconds(end), text)

    def whole_flag(self) -> Flag:
        """For a transcript that is of something else."""
        speech = np.flatnonzero(self._placement.unexplained).tolist()
        frames = [*speech[:1], *(frame + 1 for frame in speech[-1:])]
        frames += [frame for times in self._times.values() for frame in (times[0][0], times[-1][1])]
        text = self._text(np.flatnonzero(~self._placement.optional).tolist())
        if not frames:
            return Flag("added", self._start, self._end, text)
        return Flag("wrong", self._seconds(min(frames)), self._seconds(max(frames)), text)

    def _text(self, tokens: Sequence[int]) -> str:
        return " ".join(self._tokens[token].text for token in tokens)


def describe(flag: Flag) -> str:
    """The warning for a `flag`."""
    words = flag.text.split()
    if len(words) > SHOWN_WORDS:
        words[SHOWN_WORDS // 2 : -SHOWN_WORDS // 2] = [f"[{len(words) - SHOWN_WORDS} more words]"]
    what = {
        "missing": "there is speech or other sound that is missing from the transcript",
        "added": f'"{" ".join(words)}" is not said',
        "wrong": f'"{" ".join(words)}" does not match what is said',
    }
    return f"from {flag.start:.2f} to {flag.end:.2f} s, {what[flag.kind]}."
