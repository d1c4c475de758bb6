"""Maps from one set of phone labels to another, for comparing boundaries."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from asr.errors import PathName, naming
from asr.files.text import read_lines
from asr.results import Phone
from decoder import FormatError
from decoder.spelling import fold

LONGEST_JOIN = 10  # labels

_LAYOUT = "Write a label and its new name (ix ih), labels to join (tcl+t t), or a label to drop (q)."
_ARPABET_STRESS = re.compile(r"(aa|ae|ah|ao|aw|ay|eh|er|ey|ih|iy|ow|oy|uh|uw)[012]")
# TIMIT's 61 labels as the 39 of the CMU dictionary. A closure is joined to its burst, or stands for the stop.
TIMIT = {
    **{f"{stop}cl+{stop}": stop for stop in "bdgkpt"}, **{f"{stop}cl": stop for stop in "bdgkpt"},
    "dcl+jh": "jh", "tcl+ch": "ch", "ax": "ah", "ax-h": "ah", "axr": "er", "ix": "ih", "ux": "uw", "el": "l",
    "em": "m", "en": "n", "nx": "n", "eng": "ng", "hv": "hh", "dx": "t", "q": "", "epi": "", "pau": "",
    "h#": "",
}  # fmt: skip


class LabelMap:
    """Renames, joins and drops phones.

    `rules` is a file, the name "timit", or a mapping such as `{"ix": "ih", "tcl+t": "t", "q": ""}`.
    `encoding` names the code page of a file that is not Unicode.
    """

    def __init__(self, rules: PathName | Mapping[str, str], encoding: str | None = None) -> None:
        if not isinstance(rules, Mapping):
            with naming(rules):
                is_timit = str(rules).lower() == "timit" and not Path(rules).is_file()
                rules = TIMIT if is_timit else read_labels(read_lines(rules, encoding))
        self._rules = {tuple(re.split(r"(?<=[^+])\+(?=[^+])", old)): new for old, new in rules.items()}
        self._folded = {tuple(map(fold, old)): new for old, new in self._rules.items()}
        self._longest = min(max(map(len, self._rules), default=1), LONGEST_JOIN)

    def __call__(self, phones: Sequence[Phone], exact: bool) -> Iterator[Phone]:
        """`phones` under their new names. Unless `exact`, letter case and ARPAbet's stress are dropped."""
        rules = self._rules if exact else self._folded
        texts = [phone.text if exact else fold(phone.text) for phone in phones]
        start = 0
        while start < len(phones):
            stops = range(min(start + self._longest, len(phones)), start, -1)
            stop = next((stop for stop in stops if tuple(texts[start:stop]) in rules), start + 1)
            if text := rules.get(tuple(texts[start:stop]), texts[start]):
                yield Phone(
                    text if exact else _unstressed(fold(text)), phones[start].start, phones[stop - 1].end
                )
            start = stop


def _unstressed(label: str) -> str:
    return label[:-1] if _ARPABET_STRESS.fullmatch(label) else label


def read_labels(lines: Iterable[str]) -> dict[str, str]:
    """The rules in the `lines` of a file of labels. Raises FormatError."""
    rules: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if not fields or fields[0] == "#" or fields[0].startswith(";;"):
            continue
        if len(fields) > 2 or re.search(r"\w[,;]", fields[0]):
            raise FormatError(f'"{line.strip()[:60]}" is not a rule. {_LAYOUT}', number)
        old, new = fields[0], "".join(fields[1:])
        if old.count("+") >= LONGEST_JOIN:
            raise FormatError(f"at most {LONGEST_JOIN} labels can be joined. {_LAYOUT}", number)
        if rules.setdefault(old, new) != new:
            raise FormatError(f'"{old[:40]}" already has another rule. Keep one of them.', number)
    return rules
