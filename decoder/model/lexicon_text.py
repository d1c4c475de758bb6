"""A lexicon's lines, `WORD(2) [output] probability phones # comment`, of which word and phones are needed.

This one grammar covers CMUdict, Sphinx, HTK, Kaldi's lexicon.txt and lexiconp.txt, and the Montreal
Forced Aligner.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

from decoder.errors import FormatError

LONGEST_PRONUNCIATION = 500
MOST_PHONES = 2000

_Entry = tuple[str, Sequence[str], float]

_COMMENT = re.compile(r"(?:^|\s)(?:#|;;|//|;\s)")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_OUTPUT = re.compile(r"\[([^\]]*)\]\s+(\S.*)")
_ENCLOSED = re.compile(r"/(.+)/|\[(.+ .+)\]")  # as dictionaries print IPA
_DECIMAL = re.compile(r"-?(?:\d*[.,]\d+|\d+\.)(?:[eE][-+]?\d+)?|\d+[eE]-\d+")
_STRESSED_VOWEL = re.compile(r"(?:A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012]", re.IGNORECASE)
_IPA_STRESS = str.maketrans("", "", "\u02c8\u02cc")
_NUMBER_STARTS = frozenset("0123456789.-")


def parse_entries(lines: Iterable[str]) -> tuple[list[_Entry], dict[str, str], list[FormatError]]:
    """(word, phones, probability) for each good line, HTK's outputs, and an error for each bad line."""
    entries: list[_Entry] = []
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
        else:
            errors.append(FormatError(_fault(word, phones, probability), number))
    # A bare 1 is also a vowel in X-SAMPA, so the rest of the file decides.
    if weighted or all(phones[0] == "1" for _, phones, _ in entries):
        entries = [_without_bare_one(entry) for entry in entries]
    return _with_plain_phones(entries), outputs, errors


def format_entry(word: str, output: str | None, probability: float | None, phones: Sequence[str]) -> str:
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
