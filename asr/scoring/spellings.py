"""The differences of spelling that scoring overlooks, and an account of those it met."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from asr.scoring.marks import ScoredToken
from decoder.spelling import fold

_SENTENCE_MARKS = ("<s>", "</s>")
_NIST_MARKS = "(){}/@-%"


@dataclass
class Normaliser:
    exact: bool
    ignore_punctuation: bool
    keep_marks: bool
    english: bool = False
    _changes: Counter[str] = field(default_factory=Counter)

    def cleaned(self, tokens: Iterable[ScoredToken]) -> list[ScoredToken]:
        """Without `<s>` and `</s>`, nor punctuation if that is ignored; otherwise as written."""
        kept = []
        for token in tokens:
            if not self.exact and token.text.lower() in _SENTENCE_MARKS:
                self._changes["Sentence marks (<s>, </s>) were removed"] += 1
            elif self.ignore_punctuation and (words := self._unpunctuated(token.text)) != [token.text]:
                self._changes["Punctuation was removed"] += 1
                kept += [token._replace(text=word) for word in words]
            else:
                kept.append(token)
        return kept

    def _unpunctuated(self, word: str) -> list[str]:
        """An apostrophe between letters stays; other punctuation separates words."""

        def stays(index: int, letter: str) -> bool:
            if fold(letter) == "'":
                return word[index - 1 : index].isalpha() and word[index + 1 : index + 2].isalpha()
            return unicodedata.category(letter)[0] != "P" or (self.keep_marks and letter in _NIST_MARKS)

        return "".join(letter if stays(index, letter) else " " for index, letter in enumerate(word)).split()

    def paired(self, tokens: Sequence[ScoredToken], side: str) -> Sequence[ScoredToken]:
        """One utterance's `tokens` as they are aligned. `side` names them in the account.

        This comes after pairing, so that no number is read across the end of a segment.
        """
        if not self.english:
            return tokens
        from asr.scoring.english import in_english

        normalised = in_english(tokens, self.keep_marks)
        rewritten = Counter(fold(token.text) for token in tokens) - Counter(one.text for one in normalised)
        self._changes[f"English was normalised in the {side}"] += rewritten.total()
        return normalised

    def key(self, word: str) -> str:
        """The spelling by which a word is compared."""
        return word if self.exact else fold(word)

    def note_match(self, reference: str, hypothesis: str) -> None:
        """Records why two spellings with the same key count as one word."""
        if reference == hypothesis:
            return
        if reference.casefold() != hypothesis.casefold():
            self._changes["Curly apostrophes or decomposed accents were matched"] += 1
        if _capitals(reference) != _capitals(hypothesis):
            self._changes["Letter case was ignored"] += 1

    def account(self) -> list[str]:
        return [f"{change}: {counted(count, 'word')}." for change, count in self._changes.items()]


def _capitals(word: str) -> list[bool]:
    return [letter.isupper() for letter in word if letter.isupper() or letter.islower()]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
