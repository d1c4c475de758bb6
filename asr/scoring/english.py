"""The English normaliser on scored words, which have times, confidences and NIST's marks."""

from collections.abc import Sequence

from asr.scoring.marks import CLOSE, NOTHING, OPEN, OR, ScoredToken, bare, is_fragment, is_optional
from asr.text.english import normalise_english


def in_english(tokens: Sequence[ScoredToken], marks: bool) -> list[ScoredToken]:
    """An utterance's `tokens`, normalised. With `marks`, NIST's marks stay, and no number runs across one.

    A new word spans the times of those that it came from, and has the lowest of their confidences.
    """
    if not marks:
        return _normalised(tokens)
    done: list[ScoredToken] = []
    plain: list[ScoredToken] = []
    depth = 0
    for token in tokens:
        text = token.text
        is_sign = text == OPEN or (depth > 0 and text in (OR, CLOSE, NOTHING))
        is_cut_off = is_fragment(text) and bare(text).strip("-").isalpha()
        if not (is_sign or is_cut_off or is_optional(text)):
            plain.append(token)
            continue
        done += _normalised(plain)
        if is_sign and text in (OR, CLOSE) and done[-1].text in (OPEN, OR):
            done.append(token._replace(text=NOTHING))  # the branch was a filler
        plain = []
        if is_sign or is_cut_off:
            done.append(token)
            depth += (text == OPEN) - (text == CLOSE)
        else:
            inner = _normalised([token._replace(text=bare(text))])
            done += [word._replace(text=f"({word.text})") for word in inner]
    return done + _normalised(plain)


def _normalised(tokens: Sequence[ScoredToken]) -> list[ScoredToken]:
    words = []
    for text, start, stop in normalise_english([token.text for token in tokens]):
        known = [token.confidence for token in tokens[start:stop] if token.confidence is not None]
        confidence = min(known) if len(known) == stop - start else None
        words.append(ScoredToken(text, confidence, tokens[start].start, tokens[stop - 1].end))
    return words
