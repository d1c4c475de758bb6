"""JSGF grammars, compiled to the automaton that searches walk."""

import math
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

from decoder.errors import FormatError
from decoder.lm.acceptor import EMPTY, END, START, Arc, determinised
from decoder.lm.automaton import Automaton
from decoder.lm.jsgf_text import (
    DEEPEST_NESTING,
    Choice,
    Expansion,
    Reference,
    Series,
    even_choice,
    parse_rules,
)
from decoder.spelling import fold

MOST_PARTS = 80_000  # words, references and groups, with each rule written out where it is used
_HALF = math.log(0.5)


def read_jsgf(lines: Iterable[str]) -> Automaton:
    """The sentences of the public rules in a grammar's `lines`, each as probable as its likeliest parse.

    Alternatives share their probability by weight, or evenly; an optional part or one more repeat has half.
    Spellings that fold alike are one word.
    """
    rules, public = parse_rules(lines)
    expander = _Expander(rules)
    expander.expand(even_choice(*public))
    return determinised(expander.words, expander.arcs)


class _Scope(NamedTuple):
    """The use of a rule that a part belongs to."""

    end: int  # the state where the rule is complete
    unfinished: tuple[Reference, ...]  # the references on the way here after which their own rule goes on


class _Expander:
    def __init__(self, rules: Mapping[str, Expansion]) -> None:
        self.words: list[str] = []
        self.arcs: list[Arc] = []
        self._rules = rules
        self._numbers: dict[str, int] = {}  # of the words, by folded spelling
        self._entries: dict[tuple[str, int], int] = {}  # by rule and end: right recursion finds its own
        self._states = count(END + 1)
        self._waiting: list[tuple[Expansion, int, int, float, _Scope]] = []

    def expand(self, root: Expansion) -> None:
        """Each part is laid between two states, and adds no arc into the first or out of the second."""
        waiting, done = self._waiting, 0
        waiting.append((root, START, END, 0.0, _Scope(END, ())))
        while waiting:
            done += 1
            if done + len(waiting) > MOST_PARTS:
                raise FormatError(f"written out, its rules have over {MOST_PARTS:,} parts. Shorten them.")
            part, source, target, weight, scope = waiting.pop()
            if isinstance(part, str):
                number = self._numbers.setdefault(fold(part), len(self.words))
                if number == len(self.words):
                    self.words.append(part)
                self.arcs.append((source, target, number, weight))
            elif isinstance(part, Reference):
                self.arcs.append((source, self._entry(part, target, scope), EMPTY, weight))
            elif isinstance(part, Choice):
                waiting += [(item, source, target, weight + own, scope) for own, item in part.options[::-1]]
            elif not isinstance(part, Series):
                first, last = next(self._states), next(self._states)
                self.arcs += [(source, first, EMPTY, weight)]
                self.arcs += [(last, first, EMPTY, _HALF), (last, target, EMPTY, _HALF)]
                waiting.append((part.item, first, last, 0.0, scope))
            elif part.items:
                for item in part.items[:0:-1]:
                    before = next(self._states)
                    waiting.append((item, before, target, 0.0, scope))
                    target = before
                waiting.append((part.items[0], source, target, weight, scope))
            else:
                self.arcs.append((source, target, EMPTY, weight))

    def _entry(self, reference: Reference, end: int, scope: _Scope) -> int:
        """The state where the rule begins, on its way to `end`."""
        key, unfinished = (reference.name, end), scope.unfinished
        if key in self._entries:
            return self._entries[key]
        if end != scope.end:
            if reference in unfinished:
                raise FormatError(
                    f"<{reference.name[:60]}> leads back to this rule before its end, which is left or "
                    "nested recursion. Recur only at the end of a rule, or repeat with + or *.",
                    reference.line,
                )
            if len(unfinished) == DEEPEST_NESTING:
                raise FormatError(
                    f"rules are nested over {DEEPEST_NESTING} deep. Flatten them.", reference.line
                )
            unfinished = (*unfinished, reference)
        entry = self._entries[key] = next(self._states)
        self._waiting.append((self._rules[reference.name], entry, end, 0.0, _Scope(end, unfinished)))
        return entry
