"""The text of a JSpeech Grammar Format file (W3C note, 2000), parsed into rules."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from decoder.errors import FormatError

MOST_CHARACTERS = 2_000_000
MOST_SYMBOLS = 60_000  # words, rule names, operators, tags and comments
DEEPEST_NESTING = 100

_SYMBOL = re.compile(
    r"""\s*+(?:
      (?P<header>\#JSGF\b[^;\n]*+;?)
    | (?P<word>[^\s;=|*+<>()\[\]{}/"\u201c\u201d]++)
    | (?P<mark>[;=|*+()\[\]])
    | (?P<rule><[^\s<>]++>)
    | (?P<comment>//[^\n]*+|/\*.*?\*/)
    | (?P<weight>/[^/*\n]++/)
    | (?P<quoted>["\u201c](?:[^"\u201d\\\n]++|\\.)*+["\u201d])
    | (?P<tag>\{(?:[^}\\]++|\\.)*+\})
    | (?P<stray>.)
    | (?P<end>\Z))""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_STRAY = {
    "/": "a weight or a comment is not closed. Write /2/ or /* text */, or put the word in quotes.",
    "<": "a rule's name is not closed, or holds a space. Write it as <name>.",
    "{": "a tag is not closed. End it with }.",
    '"': 'a quoted token is not closed. End it with " on the same line.',
}
_CLOSING = {"(": ")", "[": "]"}


@dataclass(frozen=True, eq=False, slots=True)
class Reference:
    name: str
    line: int


class Series(NamedTuple):
    items: tuple["Expansion", ...]  # with none, it is <NULL>


class Choice(NamedTuple):
    options: tuple[tuple[float, "Expansion"], ...]  # each with its log probability; with none, it is <VOID>


class Repeat(NamedTuple):
    item: "Expansion"  # once or more


Expansion = str | Reference | Series | Choice | Repeat
NULL, VOID = Series(()), Choice(())


def even_choice(*options: Expansion) -> Choice:
    return Choice(tuple((-math.log(len(options)), option) for option in options))


def parse_rules(lines: Iterable[str]) -> tuple[dict[str, Expansion], list[Reference]]:
    """Each rule by name, and the public ones. Every reference in them is to a rule that is there."""
    parser = _Parser(_symbols(_joined(lines)))
    while parser.kind != "end":
        parser.statement()
    for reference in parser.references:
        if reference.name not in parser.rules:
            raise FormatError(
                f"<{reference.name[:60]}> is not defined. Add the rule, or correct the name.", reference.line
            )
    if not parser.public:
        raise FormatError("there is no public rule. Write one, such as: public <command> = start | stop;")
    return parser.rules, parser.public


def _joined(lines: Iterable[str]) -> str:
    kept, size = [], 0
    for number, line in enumerate(lines, 1):
        kept.append(line.rstrip("\r\n"))
        size += len(line) + 1
        if size > MOST_CHARACTERS:
            raise FormatError(f"the grammar has over {MOST_CHARACTERS:,} characters. Shorten it.", number)
    return "\n".join(kept).rstrip()


def _symbols(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind, text and line of each symbol. An operator is a kind of its own."""
    line, counted = 1, 0
    for count, match in enumerate(_SYMBOL.finditer(text)):
        kind = str(match.lastgroup)
        symbol, start = match[kind], match.start(kind)
        line, counted = line + text.count("\n", counted, start), start
        if count > MOST_SYMBOLS:
            raise FormatError(f"the grammar has over {MOST_SYMBOLS:,} words and marks. Shorten it.", line)
        if kind == "stray":
            raise FormatError(_STRAY.get(symbol, f"{symbol} is out of place. Remove it."), line)
        if kind not in ("header", "comment", "tag"):
            yield symbol if kind == "mark" else kind, symbol, line


class _Parser:
    def __init__(self, symbols: Iterator[tuple[str, str, int]]) -> None:
        self._symbols = symbols
        self.kind, self.text, self.line = next(symbols)
        self.rules: dict[str, Expansion] = {}
        self.public: list[Reference] = []
        self.references: list[Reference] = []
        self._own_prefixes: tuple[str, ...] = ()

    def take(self, kind: str, wanted: str = "") -> str:
        text = self.text
        if self.kind != kind:
            found = "the file ends" if self.kind == "end" else f'"{text[:60]}" stands'
            raise FormatError(f"{found} where {wanted or kind} should be. Correct the rule.", self.line)
        self.kind, self.text, self.line = next(self._symbols)
        return text

    def statement(self) -> None:
        line, keyword = self.line, self.text.lower()
        if keyword == "import":
            raise FormatError("imports are not followed. Copy the imported rules into this file.", line)
        if keyword in ("grammar", "public"):
            self.take("word")
        if keyword == "grammar":
            name = self.take("word", "the grammar's name")
            self._own_prefixes = name, name.rpartition(".")[2]
        else:
            name = self.take("rule", "a rule such as public <command> = start | stop;")[1:-1]
            if name in self.rules or name in ("NULL", "VOID"):
                raise FormatError(f"<{name[:60]}> is defined already. Give this rule another name.", line)
            self.take("=")
            self.rules[name] = self.choice(0)
            if keyword == "public":
                self.public.append(Reference(name, line))
        self.take(";", "the closing ;")

    def choice(self, depth: int) -> Expansion:
        line = self.line
        if depth > DEEPEST_NESTING:
            raise FormatError(f"brackets are nested over {DEEPEST_NESTING} deep. Flatten the rule.", line)
        weights, options = [], []
        while True:
            if self.kind == "weight":
                weights.append(self.weight())
            options.append(self.series(depth))
            if self.kind != "|":
                break
            self.take("|")
        if not weights:
            return even_choice(*options) if len(options) > 1 else options[0]
        if len(weights) < len(options):
            raise FormatError("only some alternatives have a weight. Give one to all or to none.", line)
        if not 0 < (total := sum(weights)) < math.inf:
            raise FormatError("the weights must add up to an ordinary number above zero.", line)
        pairs = zip(weights, options, strict=True)
        return Choice(tuple((math.log(own) - math.log(total), option) for own, option in pairs if own))

    def weight(self) -> float:
        try:
            weight = float(self.text[1:-1].strip().rstrip("fF").replace(",", "."))
        except ValueError:
            weight = math.nan
        if not weight >= 0:
            raise FormatError(f"{self.text[:60]} is not a weight. Write a number from 0 up: /2.5/", self.line)
        self.take("weight")
        return weight

    def series(self, depth: int) -> Expansion:
        items = [self.repeated(depth)]
        while self.kind in ("word", "quoted", "rule", "(", "["):
            items.append(self.repeated(depth))
        items = [item for item in items if item is not NULL] or [NULL]
        return items[0] if len(items) == 1 else Series(tuple(items))

    def repeated(self, depth: int) -> Expansion:
        item, marks = self.item(depth), set()
        while self.kind in ("*", "+"):
            marks.add(self.take(self.kind))
        if "*" in marks:
            return even_choice(Repeat(item), NULL)
        return Repeat(item) if marks else item

    def item(self, depth: int) -> Expansion:
        kind, line = self.kind, self.line
        if kind in _CLOSING:
            self.take(kind)
            inner = self.choice(depth + 1)
            self.take(_CLOSING[kind], f"the {_CLOSING[kind]} for the {kind} of line {line}")
            return inner if kind == "(" else even_choice(inner, NULL)
        if kind == "quoted":
            words = re.sub(r"\\(.)", r"\1", self.take(kind)[1:-1]).split(maxsplit=MOST_SYMBOLS)
            if len(words) > MOST_SYMBOLS:
                raise FormatError(f"the token has over {MOST_SYMBOLS:,} words. Shorten it.", line)
            return Series(tuple(words)) if words else NULL
        if kind != "rule":
            return self.take("word", "a word, a <rule> or a bracket")
        name = self.take(kind)[1:-1]
        if name in ("NULL", "VOID"):
            return NULL if name == "NULL" else VOID
        prefix, _, local = name.rpartition(".")
        self.references.append(Reference(local if prefix in self._own_prefixes else name, line))
        return self.references[-1]
