"""Text normalisation for language models: written lines as the words that a reader would say."""

import re
from collections.abc import Iterable

from asr.errors import PathName
from asr.text.g2p import lexicon_of, open_source
from asr.text.numbers import CURRENCIES, NUMBER, SCALES
from asr.text.sentences import sentences_of

_LARGE_SUM = re.compile(rf"([{''.join(CURRENCIES)}])({NUMBER}) ({'|'.join(filter(None, SCALES))})\b")


def spoken_sentences(
    lines: Iterable[str], *, lexicon: PathName | None = None, model: PathName | None = None
) -> list[tuple[str, ...]]:
    """Each sentence's words, without punctuation, and with English numerals and abbreviations read out.

    Args:
        lines: Text in which no sentence runs over a line's end.
        lexicon: A lexicon file whose spellings are used. A word that it lacks keeps its own.
        model: Or else a model's folder or name. By default the bundled English model.

    >>> spoken_sentences(["Mr. Lee paid $5 million."])
    [('MISTER', 'LEE', 'PAID', 'FIVE', 'MILLION', 'DOLLARS')]
    """
    source, _ = open_source(lexicon, model, None)
    in_spoken_order = (_LARGE_SUM.sub(_with_unit_last, line) for line in lines)
    return sentences_of((each for line in in_spoken_order for each in (line, "")), lexicon_of(source))


def _with_unit_last(match: re.Match[str]) -> str:
    sign, amount, scale = match.groups()
    return f"{amount} {scale} {CURRENCIES[sign][1]}"
