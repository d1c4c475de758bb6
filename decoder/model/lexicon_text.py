"""A lexicon's lines, `WORD(2) [output] probability phones # comment`, of which word and phones are needed.

This one grammar covers CMUdict, Sphinx, HTK, Kaldi's lexicon.txt and lexiconp.txt, and the Montreal
Forced Aligner.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

from decoder.errors import FormatError

LONGEST_PRONUNCIATION = 500
MOST_PHONES = 2000
_MOST_NAMED = 10  # unknown phones in a message

_Entry = tuple[str, Sequence[str], float]

_COMMENT = re.compile(r"(?:^|\s)(?:#|;;|//|;\s)")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_OUTPUT = re.compile(r"\[([^\]]*)\]\s+(\S.*)")
_ENCLOSED = re.compile(r"/(.+)/|\[(.+ .+)\]")  # as dictionaries print IPA
_DECIMAL = re.compile(r"-?(?:\d*[.,]\d+|\d+\.)(?:[eE][-+]?\d+)?|\d+[eE]-\d+")
_STRESSED_VOWEL = re.compile(r"(?:A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
_IPA_STRESS = str.maketrans("", "", "\u02c8\u02cc")
_NUMBER_STARTS = frozenset("0123456789.-")


def parse_entries(
    lines: Iterable[str], model_phones: Collection[str] | None = None
) -> tuple[list[_Entry], dict[str, str], list[FormatError]]:
    """(word, phones, probability) for each good one of `lines`, HTK's outputs, and an error for each bad one.

    Raises FormatError if a phone is not among `model_phones`, where those are given.
    """
    entries: list[_Entry] = []
    numbers = []  # of their lines
    outputs: dict[str, str] = {}
    spellings: dict[str, str] = {}  # the first of those that differ only in how accents are stored
    errors = []
    weighted = False
    for number, line in enumerate(lines, 1):
        if ("#" in line or ";" in line or "/" in line) and (comment := _COMMENT.search(line)):
            line = line[: comment.start()]
        fields = line.split()
        if not fields:
            continue
        if "\t" in line and (phrase := _phrase_before_tab(line)):
            advice = "A tab ends the word. Give each word a line, or join them with _ or -."
            errors.append(FormatError(f'"{phrase[:60]}" is more than one word. {advice}', number))
            continue
        word, phones, probability = fields[0], tuple(fields[1:]), 1.0
        if word[-1] == ")":
            word = _VARIANT.sub("", word)
        if word[0] == "\\":  # HTK's escape for a leading quote
            word = word[1:] or word
        if not word.isascii():
            word = spellings.setdefault(unicodedata.normalize("NFC", word), word)
        if phones and phones[0][0] == "[" and (output := _OUTPUT.fullmatch(" ".join(phones))):
            outputs.setdefault(word, output[1])
            phones = tuple(output[2].split())
        if phones and phones[0][0] in _NUMBER_STARTS and _DECIMAL.fullmatch(phones[0]):
            weighted = True
            probability, phones = _take_probability(phones)
        if phones and phones[0][0] in "/[" and (enclosed := _ENCLOSED.fullmatch(" ".join(phones))):
            phones = tuple((enclosed[1] or enclosed[2]).split())
            if len(phones) == 1 and sum(unicodedata.category(sign) == "Ll" for sign in phones[0]) > 2:
                errors.append(FormatError(f'"{word[:60]}" needs spaces between its phones: /k æ t/', number))
                continue
        if 0 < len(phones) <= LONGEST_PRONUNCIATION and 0 < probability <= 1:
            entries.append((word, phones, probability))
            numbers.append(number)
        else:
            errors.append(FormatError(_fault(word, phones, probability), number))
    # A bare 1 is also a vowel in X-SAMPA, so the rest of the file decides.
    if weighted or all(phones[0] == "1" for _, phones, _ in entries):
        entries = [_without_bare_one(entry) for entry in entries]
    entries = _with_plain_phones(entries)
    if model_phones is not None:
        _check_phones(entries, numbers, frozenset(model_phones))
    return entries, outputs, errors


def _phrase_before_tab(line: str) -> str | None:
    """A tab ends the word. Only an output or probabilities may stand between the two."""
    head, tab, _ = line.strip().partition("\t")
    if not tab or len(fields := head.split()) == 1:
        return None
    rest = re.sub(r"^\[[^\]]*\]", "", " ".join(fields[1:]))
    return None if all(map(_DECIMAL.fullmatch, rest.split())) else " ".join(fields)


def _check_phones(entries: Sequence[_Entry], lines: Sequence[int], known: frozenset[str]) -> None:
    first_uses: dict[str, tuple[str, int]] = {}
    for (word, phones, _), line in zip(entries, lines, strict=True):
        for phone in phones:
            if phone not in known:
                first_uses.setdefault(phone, (word, line))
    if first_uses:
        (phone, (word, line)), *others = first_uses.items()
        shown = [f'{name[:20]} ("{used[:60]}", line {at})' for name, (used, at) in others[:_MOST_NAMED]]
        if len(others) > _MOST_NAMED:
            shown.append(f"{len(others) - _MOST_NAMED:,} more")
        also = f" It also lacks {', '.join(shown)}." if shown else ""
        raise FormatError(unknown_phone(phone, word) + also, line)


def unknown_phone(phone: str, word: str) -> str:
    """What to tell a user whose `word` has a `phone` that the model lacks."""
    return f'the model has no phone {phone[:20]}, which is in "{word[:60]}". See its phones in `asr info`.'


def format_entry(word: str, output: str | None, probability: float | None, phones: Sequence[str]) -> str:
    """The line for a `word` and its `phones`, with HTK's `output` and a `probability` unless None."""
    escaped = f"\\{word}" if word[0] == "\\" or _COMMENT.match(f"{word} ") else word
    fields = [escaped]
    if output is not None:
        fields.append(f"[{output}]")
    if probability is not None:
        fields.append(f"{probability:#.6g}")
    return " ".join([*fields, *phones])


def _take_probability(fields: tuple[str, ...]) -> tuple[float, tuple[str, ...]]:
    """Numbers after the first are the Montreal Forced Aligner's silence probabilities, which go unused."""
    start = 1
    while start < len(fields) and _DECIMAL.fullmatch(fields[start]):
        start += 1
    return float(fields[0].replace(",", ".")), fields[start:]


def _without_bare_one(entry: _Entry) -> _Entry:
    word, phones, probability = entry
    if probability == 1 and phones[0] == "1":
        return word, _take_probability(tuple(phones))[1] or phones, probability
    return entry


def _fault(word: str, phones: Sequence[str], probability: float) -> str:
    name = f'"{word[:60]}"'
    if not phones:
        return f"{name} has no phones. Write the word, then its phones: TWELFTH T W EH L F TH"
    if len(phones) > LONGEST_PRONUNCIATION:
        return f"{name} has over {LONGEST_PRONUNCIATION} phones. Write one pronunciation a line."
    return f"{name} has the probability {probability:g}. Write one above 0 and at most 1."


def _with_plain_phones(entries: list[_Entry]) -> list[_Entry]:
    """Composes accents and drops stress, which would only split a vowel's training data.

    A final digit is stress where nine in ten of the file's final digits are 0, 1 or 2 on an ARPAbet vowel.
    Otherwise it is a tone or part of the phone's name, and stays.
    """
    spoken = [phones for _, phones, _ in entries]
    plain = {
        phone: unicodedata.normalize("NFC", phone).translate(_IPA_STRESS)
        for phone in set[str]().union(*spoken)
    }
    if stressed := [phone for phone in plain if _STRESSED_VOWEL.fullmatch(phone)]:
        counts = Counter(chain.from_iterable(spoken))
        with_digits = sum(count for phone, count in counts.items() if phone[-1].isdigit())
        if sum(counts[phone] for phone in stressed) >= 0.9 * with_digits:
            plain |= {phone: phone[:-1] for phone in stressed}
    if len(set(plain.values())) > MOST_PHONES:
        raise FormatError(
            f"there are over {MOST_PHONES:,} different phones. Write a word, then its phones with spaces "
            "between them."
        )
    if all(phone == name for phone, name in plain.items()):
        return entries
    return [
        (word, tuple(filter(None, map(plain.__getitem__, phones))) or phones, probability)
        for word, phones, probability in entries
    ]
