"""The ARPA text format of back-off n-gram models."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from decoder.arrays import FloatArray, floats, ints
from decoder.errors import FormatError
from decoder.lm.listing import Listing, assemble
from decoder.lm.ngram import MAX_ORDER, SENTENCE_END, SENTENCE_START, UNKNOWN_WORD, NgramModel

MAX_NGRAMS = 1_000_000_000  # node indices are 32-bit, with room for prefixes that the file leaves out
NEVER = -99.0
LOG_10 = math.log(10)

_COUNT = re.compile(r"ngram\s*(\d{1,18})\s*=\s*(\d{1,18})", re.IGNORECASE)
_CUT_SHORT = "the file ends before \\end\\, so it was cut short. Copy or make it again."
_BLOCK = 1 << 16

_Lines = Iterator[tuple[int, str]]


class _Tokens(dict[str, int]):
    """Each spelling's token. Until the number of words is known, the markers count from the end."""

    def __init__(self) -> None:
        super().__init__({SENTENCE_END: -2, SENTENCE_START: -1})
        self.words: list[str] = []
        self.closed = False

    def __missing__(self, spelling: str) -> int:
        lower = spelling.lower()
        if lower != spelling and lower in (SENTENCE_START, SENTENCE_END, UNKNOWN_WORD):
            self[spelling] = self[lower]
        elif self.closed:
            raise KeyError(spelling)
        else:
            self[spelling] = len(self.words)
            self.words.append(spelling)
        return self[spelling]


def read_arpa(lines: Iterable[str]) -> NgramModel:
    """Reads a model of any order. Memory follows the lines that are there, not the header's counts."""
    numbered = enumerate(lines, start=1)
    if not any(line.strip() == "\\data\\" for _, line in numbered):
        raise FormatError(
            "there is no \\data\\ line, so this is not an ARPA language model. "
            "`asr lm train` makes one from text; a binary model must be converted to ARPA first."
        )
    counts, number, heading = _read_header(numbered)
    tokens = _Tokens()
    listings = []
    for length, count in enumerate(counts, start=1):
        if heading == f"\\{length}-grams:":
            section = number
            listing, number, heading = _read_section(numbered, length, tokens)
            if len(listing.tokens) != count:
                raise FormatError(
                    f"the header promises {count} {length}-grams and this section has {len(listing.tokens)}. "
                    f"If none were lost, write: ngram {length}={len(listing.tokens)}",
                    section,
                )
        elif count == 0:
            listing = Listing(np.empty((0, length), dtype=np.int32), floats([]), floats([]))
        else:
            raise FormatError(f"expected the heading \\{length}-grams: here.", number)
        listings.append(listing)
        tokens.closed = True
    if heading != "\\end\\":
        raise FormatError("expected \\end\\ here. Each section needs an `ngram N=count` header line.", number)
    if not tokens.words:
        raise FormatError("the language model has no words. List them under \\1-grams:.")
    listings[0] = _with_markers(listings[0])
    for listing in listings:
        listing.tokens[listing.tokens < 0] += len(tokens.words) + 2
    return assemble(tuple(tokens.words), listings)


def _read_header(numbered: _Lines) -> tuple[list[int], int, str]:
    """The counts, and the number and text of the heading after them."""
    counts: list[int] = []
    for number, line in numbered:
        text = line.strip()
        if not text:
            continue
        if counts and text.startswith("\\"):
            return counts, number, text
        match = _COUNT.fullmatch(text)
        if not match or int(match[1]) != len(counts) + 1:
            raise FormatError(f"expected a count here, such as: ngram {len(counts) + 1}=1000", number)
        counts.append(int(match[2]))
        if len(counts) > MAX_ORDER:
            raise FormatError(f"the order is above the limit of {MAX_ORDER}. Use a lower one.", number)
        if sum(counts) > MAX_NGRAMS:
            raise FormatError(f"the header claims over {MAX_NGRAMS:,} n-grams. Prune the model.", number)
    raise FormatError(_CUT_SHORT)


def _read_section(numbered: _Lines, length: int, tokens: _Tokens) -> tuple[Listing, int, str]:
    """One section's n-grams, and the number and text of the heading after them."""
    spelled, scores = array("i"), array("f")
    token_of = tokens.__getitem__
    stop = length + 1
    for number, line in numbered:
        fields = line.split()
        if not fields:
            continue
        if fields[0][0] == "\\":
            pairs = np.frombuffer(scores, dtype=np.float32).reshape(-1, 2)
            ngrams = np.frombuffer(spelled, dtype=np.int32).reshape(-1, length)
            return Listing(ngrams, _natural(pairs[:, 0]), _natural(pairs[:, 1])), number, line.strip()
        try:
            probability = float(fields[0])
            backoff = 0.0 if len(fields) == stop else float(fields[stop])
            # Written so that NaN fails too.
            if len(fields) > stop + 1 or not (probability < -NEVER and backoff <= -NEVER):
                raise ValueError
            spelled.extend(map(token_of, fields[1:stop]))
        except (ValueError, IndexError):
            example = " ".join(["-2.5", *["WORD"] * length, "-0.3"])
            message = (
                f"expected a log10 probability, a {length}-gram and perhaps a back-off weight: {example}"
            )
            raise FormatError(message, number) from None
        except KeyError as error:
            message = f'"{error.args[0][:80]}" has no unigram. Add it under \\1-grams: or remove this line.'
            raise FormatError(message, number) from None
        scores.append(probability)
        scores.append(backoff)
    raise FormatError(_CUT_SHORT)


def _with_markers(unigrams: Listing) -> Listing:
    """Adds the markers that a file lacks: nothing predicts the start, and ending is then free."""
    absent = [pair for pair in [(-2, 0.0), (-1, -math.inf)] if pair[0] not in unigrams.tokens]
    return Listing(
        ints(np.append(unigrams.tokens, [token for token, _ in absent]))[:, None],
        floats(np.append(unigrams.log_probability, [score for _, score in absent])),
        floats(np.append(unigrams.backoff_log_weight, [0] * len(absent))),
    )


def _natural(log10: FloatArray) -> FloatArray:
    return floats(np.where(log10 <= NEVER, -np.inf, log10) * LOG_10)


def _log10(natural: FloatArray) -> list[float]:
    scores: list[float] = np.maximum(natural.astype(np.float64) / LOG_10, NEVER).tolist()
    return scores


def write_arpa(model: NgramModel) -> Iterator[str]:
    """The lines of the model's ARPA file, without their ends."""
    yield "\\data\\"
    for length, count in enumerate(model.counts, start=1):
        yield f"ngram {length}={count}"
    spellings = np.array(model.tokens, dtype=object)
    for length in range(1, model.order + 1):
        yield ""
        yield f"\\{length}-grams:"
        level = model.level(length)
        for first in range(level.start, level.stop, _BLOCK):
            nodes = np.arange(first, min(first + _BLOCK, level.stop), dtype=np.int32)
            ngrams = map(" ".join, spellings[model.spell(nodes, length)].tolist())
            scores = _log10(model.log_probability[nodes]), _log10(model.backoff_log_weight[nodes])
            for ngram, score, backoff in zip(ngrams, *scores, strict=True):
                yield f"{score:.7g}\t{ngram}\t{backoff:.7g}" if backoff else f"{score:.7g}\t{ngram}"
    yield ""
    yield "\\end\\"
