"""NIST's global mapping rules, `A => B / C __ D`: rewrite A as B where C comes before it and D after."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from asr.scoring.marks import CLOSE, NOTHING, OPEN, OR, ScoredToken
from decoder import FormatError
from decoder.spelling import fold

LONGEST_RULE = 1000  # characters
_LAYOUT = "Write: GONNA => GOING TO / [ ] __ [ ]"
_SETTING = re.compile(r"""\*\s*(\w+)\W*(\w*)""")
_SECTION = re.compile(r'\s*;;\s*INPUT_DEPENDENT_APPLICATION\s*=\s*"([^"]*)"', re.IGNORECASE)
_ENCLOSED = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}")


@dataclass(frozen=True)
class Rule:
    """Spaces count: only a space in `before` and `after` keeps a rule from matching inside a word."""

    source: str
    target: str
    before: str = ""
    after: str = ""
    inputs: frozenset[str] | None = None  # the kinds of input that it is confined to: ctm, stm, trn, ref, hyp


def read_glm(lines: Iterable[str]) -> list[Rule]:
    """The rules in the `lines` of a GLM file, in order. Raises FormatError."""
    rules = []
    inputs = None
    for number, line in enumerate(lines, 1):
        text = line.partition(";;")[0].strip()
        if section := _SECTION.match(line):
            names = frozenset(re.findall(r"\w+", section[1].lower()))
            inputs = names or None
        elif text.startswith("*") and "=>" not in text:
            setting = _SETTING.match(text.lower())
            if setting and setting[1] == "copy_no_hit" and setting[2].startswith(("f", "n")):
                raise FormatError("copy_no_hit = 'F' would drop every word without a rule. Use 'T'.", number)
        elif text:
            rules.append(_rule(text, inputs, number))
    return rules


def _rule(text: str, inputs: frozenset[str] | None, line: int) -> Rule:
    if len(text) > LONGEST_RULE:
        raise FormatError(f"a rule can have at most {LONGEST_RULE} characters. {_LAYOUT}", line)
    source, arrow, rest = _partition(text, "=>")
    target, slash, context = _partition(rest, "/")
    before, gap, after = _partition(context, "_+")
    if not arrow or not _string(source).strip() or (slash and not gap):
        raise FormatError(f'"{text[:60]}" is not a rule. {_LAYOUT}', line)
    return Rule(_string(source), _string(target), _string(before), _string(after), inputs)


def _partition(text: str, pattern: str) -> tuple[str, str, str]:
    """Splits at the first match that is outside brackets and braces."""
    found = re.search(pattern, _ENCLOSED.sub(lambda enclosed: " " * len(enclosed[0]), text))
    return (text[: found.start()], found[0], text[found.end() :]) if found else (text, "", "")


def _string(field: str) -> str:
    """Brackets keep the spaces at a string's ends."""
    text = field.strip()
    return re.sub(r"\s", " ", text[1:-1] if text.startswith("[") and text.endswith("]") else text)


class Rewriter:
    """Applies the rules for one input in one pass from left to right; the first that matches wins."""

    def __init__(self, rules: Sequence[Rule], kinds: set[str]) -> None:
        self._by_initial: dict[str, list[Rule]] = defaultdict(list)
        self.rewrites = 0
        for rule in rules:
            if rule.inputs is None or rule.inputs & kinds:
                folded = Rule(fold(rule.source), rule.target, fold(rule.before), fold(rule.after))
                self._by_initial[folded.source[0]].append(folded)

    def __call__(self, tokens: Sequence[ScoredToken]) -> list[ScoredToken]:
        """A new word has the confidence and times of the last word that it came from."""
        if not self._by_initial:
            return list(tokens)
        # Parentheses stand apart, so that a rule for a whole word also finds an optional one.
        padded = [re.sub(r"^\(|\)$", r" \g<0> ", fold(token.text)).strip() + " " for token in tokens]
        text = " " + "".join(padded)
        origins = [0, *(index for index, word in enumerate(padded) for _ in word)]
        output: list[str] = []
        output_origins: list[int] = []
        position = 0
        while tokens and position < len(text):
            rule = self._first_match(text, position)
            source, target = (text[position], text[position]) if rule is None else (rule.source, rule.target)
            position += len(source)
            output.append(target)
            output_origins += [origins[position - 1]] * len(target)
            self.rewrites += rule is not None
        return _with_parentheses(
            tokens[output_origins[word.start()]]._replace(text=word[0])
            for word in re.finditer(r"\S+", "".join(output))
        )

    def _first_match(self, text: str, position: int) -> Rule | None:
        for rule in self._by_initial.get(text[position], ()):
            if (
                text.startswith(rule.source, position)
                and text.endswith(rule.before, 0, position)
                and text.startswith(rule.after, position + len(rule.source))
            ):
                return rule
        return None


def _with_parentheses(tokens: Iterable[ScoredToken]) -> list[ScoredToken]:
    """Every word that stands between `(` and `)` becomes optional."""
    words = []
    optional = False
    for token in tokens:
        if token.text in ("(", ")"):
            optional = token.text == "("
        elif optional:
            pieces = filter(None, re.split(r"([{/}])", token.text))
            signs = (OPEN, OR, CLOSE, NOTHING)
            words += [token._replace(text=piece if piece in signs else f"({piece})") for piece in pieces]
        else:
            words.append(token)
    return words
