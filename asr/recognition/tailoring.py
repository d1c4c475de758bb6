"""A model changed by a user's own lexicon, language model, text, terms or grammar."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from asr.errors import ArgumentError, InputError, PathName, Problem, naming
from asr.files.arpa import load_arpa, text_lines
from asr.files.lexicons import load_lexicon
from asr.files.text import read_lines
from asr.model.folder import Model, save_part
from asr.model.mixing import with_mixture
from asr.recognition.spelling import OutputSpelling
from asr.recognition.terms import read_terms
from asr.text.g2p import with_guesses
from asr.text.language_models import NOTABLE_UNKNOWN_SHARE
from asr.text.letter_case import letter_case_of
from asr.text.matching import check_vocabulary, match_token
from asr.text.sentences import readings_of, sentences_of
from decoder.arrays import ints, take_rows
from decoder.lm import UNKNOWN_WORD, Automaton, ClassModel, read_jsgf
from decoder.lm.favouring import favouring
from decoder.lm.mixing import mixed
from decoder.model.dictionary import Dictionary
from decoder.model.lexicon import Lexicon
from decoder.spelling import fold
from training.lm import estimate_ngrams

TERM_PROBABILITY = 3e-4  # that one term begins at any word
MOST_TERMS_WEIGHT = 0.1  # of them all together
MOST_TEXT_WEIGHT = 0.5
HALF_WEIGHT_WORDS = 1000  # a text of this length has half of that
MOST_NEW_WORDS = 10_000  # from a text, commonest first
MOST_READINGS = 4  # of a token with digits or signs


class Tailoring:
    """`apply` changes `model`, whose new parts are in a folder that lasts as long as this object."""

    def __init__(self, model: Model, encoding: str | None = None) -> None:
        self.model, self.spelling, self._encoding = model, OutputSpelling(), encoding
        self.warnings: list[Problem] = []

    @cached_property
    def _scratch(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="asr-")

    def _put(self, name: str, part: Dictionary | Automaton | ClassModel) -> None:
        self.model = self.model.with_parts({name: save_part(Path(self._scratch.name), part.to_arrays())})

    def _put_only_language(self, automaton: Automaton) -> None:
        self._put("language.first", automaton)
        self.model = self.model.with_parts({"language.full": None, "language.classes": None})
        self.model = replace(self.model, word_pieces=False)

    def apply(
        self,
        *,
        lm: PathName | None,
        lexicon: PathName | None,
        words: PathName | None,
        lm_text: PathName | None,
        grammar: PathName | None,
    ) -> None:
        """Takes in those given: an ARPA `lm`, a `lexicon`, a list of `words`, `lm_text`, a JSGF `grammar`."""
        if grammar is not None and (lm is not None or lm_text is not None):
            raise ArgumentError(
                "grammar", "takes the language model's place. Leave out `lm=` and `lm_text=`."
            )
        if lexicon is not None:
            own, problems = load_lexicon(lexicon, self._encoding, self.model.dictionary.phones)
            self.warnings += problems
            with naming(lexicon):
                self._put("dictionary", self.model.dictionary.with_lexicon(own))
        if lm is not None:
            self._put_only_language(load_arpa(lm, self._encoding).automaton())
        if grammar is None and (source := lm or lexicon):
            self.warnings += check_vocabulary(
                self.model.dictionary.lexicon, self.model.language_model, str(source)
            )
        # The terms' own phones come before any guess for the same words in the text or the grammar.
        phrases = [] if words is None else self._learn_terms(words)
        if lm_text is not None:
            self._mix_text(lm_text)
        if grammar is not None:
            self._restrict(grammar)
        elif phrases:
            self._favour(phrases)

    def _learn_terms(self, path: PathName) -> list[tuple[str, ...]]:
        """Takes in their pronunciations and spellings, and returns them as the lexicon spells them."""
        terms, problems = read_terms(path, self.model.dictionary.phones, self._encoding)
        self._add([entry for term in terms for entry in zip(term.tokens, term.phones, strict=False)])
        words = self._pronounceable(token for term in terms for token in term.tokens)
        spellings = {}
        for term in terms:
            tokens = [token for token in term.tokens if token in words or match_token(token, None)]
            if lacking := [token for token in tokens or term.tokens if token not in words]:
                advice = "Spell it out, or give its phones: Siobhan = SH IH V AO N"
                problems.append(
                    Problem(str(path), f'"{lacking[0][:60]}" cannot be sounded. {advice}', term.line)
                )
            else:
                spellings[tuple(words[token] for token in tokens)] = tuple(tokens)
        problems.sort(key=lambda problem: problem.line or 0)
        if not spellings:
            raise InputError(path, f"no term can be used: {problems[0].message}", problems[0].line)
        self.warnings += problems
        folded = {tuple(map(fold, phrase)): tokens for phrase, tokens in spellings.items()}
        self.spelling = replace(self.spelling, spellings=folded)
        return list(spellings)

    def _add(self, entries: Sequence[tuple[str, Sequence[str]]]) -> None:
        if entries:
            own = self.model.dictionary
            self._put("dictionary", own.with_lexicon(own.lexicon.merged(Lexicon.from_entries(entries))))

    def _pronounceable(self, tokens: Iterable[str]) -> dict[str, str]:
        """The lexicon's word for each token that has one, once those that it lacks have been added."""
        lexicon = self.model.dictionary.lexicon
        words = {token: word for token in dict.fromkeys(tokens) if (word := match_token(token, lexicon))}
        unguessed = self._guess(words.values())
        readings = {word: readings_of(word, lexicon)[:MOST_READINGS] for word in unguessed}
        self._guess(part for own in readings.values() for reading in own for part in reading)
        spoken = ((word, self._phones_of(reading)) for word, own in readings.items() for reading in own)
        self._add([(word, phones) for word, phones in spoken if phones])
        lexicon = self.model.dictionary.lexicon
        found = ((token, lexicon.index.find(word)) for token, word in words.items())
        return {token: lexicon.words[index] for token, index in found if index >= 0}

    def _guess(self, words: Iterable[str]) -> list[str]:
        """Returns those that cannot be guessed, such as any with a digit."""
        dictionary, unguessed = with_guesses(self.model, words)
        if dictionary is not self.model.dictionary:
            self._put("dictionary", dictionary)
        return unguessed

    def _phones_of(self, words: Sequence[str]) -> list[str]:
        lexicon = self.model.dictionary.lexicon
        found = list(map(lexicon.index.find, words))
        return [] if -1 in found else [phone for word in found for phone in lexicon.pronunciations(word)[0]]

    def _favour(self, phrases: Sequence[tuple[str, ...]]) -> None:
        phrases = list(dict.fromkeys(tuple(map(self._as_scored, phrase)) for phrase in phrases))
        weight = min(TERM_PROBABILITY * len(phrases), MOST_TERMS_WEIGHT)
        self._mix(lambda model, share: favouring(model, phrases, share), weight)
        self.model = replace(
            self.model, favoured_words=frozenset(fold(word) for phrase in phrases for word in phrase)
        )

    def _mix_text(self, path: PathName) -> None:
        lexicon = self.model.dictionary.lexicon
        sentences = sentences_of(text_lines(path, self._encoding), lexicon)
        counts = Counter(word for sentence in sentences for word in sentence)
        lacking = [word for word, _ in counts.most_common() if lexicon.index.find(word) < 0]
        share = sum(counts[word] for word in lacking) / max(counts.total(), 1)
        recase = letter_case_of(lexicon.words)
        guessed = self._pronounceable(map(recase, lacking[:MOST_NEW_WORDS]))
        words = {word: word for word in counts}
        words |= {word: guessed.get(recase(word), UNKNOWN_WORD) for word in lacking}
        if set(words.values()) <= {UNKNOWN_WORD}:
            raise InputError(
                path, "holds no words that the model can sound. Give plain text in its language."
            )
        if share > 2 * NOTABLE_UNKNOWN_SHARE:
            examples = ", ".join(word[:40] for word in lacking[:5])
            advice = f"Check that it is plain text in the model's language ({examples})."
            self.warnings.append(
                Problem(str(path), f"{share:.0%} of its words are not in the lexicon. {advice}")
            )
        words = {word: self._as_scored(spelling) for word, spelling in words.items()}
        with naming(path):
            own = estimate_ngrams([words[word] for word in sentence] for sentence in sentences).automaton()
        weight = MOST_TEXT_WEIGHT * counts.total() / (counts.total() + HALF_WEIGHT_WORDS)
        self._mix(lambda model, share: mixed(model, own, share), weight)

    def _as_scored(self, word: str) -> str:
        """A lexicon may keep spellings apart that are one word to the language model."""
        model = self.model.language_model
        return model.words[index] if (index := model.index.find(word)) >= 0 else word

    def _mix(self, mixture: Callable[[Automaton, float], Automaton], weight: float) -> None:
        self.model = with_mixture(self.model, mixture, weight, Path(self._scratch.name))

    def _restrict(self, path: PathName) -> None:
        """To a JSGF grammar. The lexicon becomes the grammar's words, in the grammar's spelling."""
        with naming(path):
            grammar = read_jsgf(read_lines(path, self._encoding))
        words = self._pronounceable(grammar.words)
        if lacking := [word for word in grammar.words if word not in words]:
            text = lacking[0]
            line = next(
                (n for n, own in enumerate(read_lines(path, self._encoding), 1) if _has(own, text)), None
            )
            shown = ", ".join(f'"{word[:60]}"' for word in lacking[:5])
            advice = "Spell it in letters, or give its phones with `words=`."
            raise InputError(path, f"{shown} cannot be sounded. {advice}", line)
        own = self.model.dictionary
        found = [own.lexicon.index.find(words[word]) for word in grammar.words]
        lexicon = Lexicon.from_entries(
            (word, phones)
            for word, index in zip(grammar.words, found, strict=True)
            for phones in own.lexicon.pronunciations(index)
        )
        table = own.log_probability[take_rows(own.lexicon.word_offsets, ints(found))[1]]
        self._put("dictionary", replace(own, lexicon=lexicon, log_probability=table))
        self._put_only_language(grammar)
        self.model = replace(self.model, passes=self.model.passes.without_whisper())
        self.spelling = OutputSpelling(closed=True)


def _has(line: str, word: str) -> bool:
    return (
        not line.startswith("#") and re.search(rf"(?<![\w</]){re.escape(word)}(?![\w>/])", line) is not None
    )
