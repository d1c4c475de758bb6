"""The differences of spelling that scoring overlooks, and an account of those it met."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from asr.scoring.marks import ScoredToken
from decoder.spelling import DOTLESS_I, fold, fold_turkish

_SENTENCE_MARKS = ("<s>", "</s>")
_NIST_MARKS = "(){}/@-%"
_INSIDE_WORDS = "\u00b7\u055a\u055b\u055c\u055e\u055f\u05f3\u05f4"  # of Catalan, Armenian and Hebrew
_UNSPACED = re.compile(  # Thai, Lao, Tibetan, Myanmar, Khmer, kana and Han put no spaces between words
    "[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u312f\u3400-\u9fff\uf900-\ufaff"
    "\uff66-\uff9f\U00020000-\U0003ffff]"
)
_DOTTED_CAPITAL_I = "\u0130"
_TURKISH_DOTLESS_SHARE = 0.15  # of the four letters i; Turkish text has about a third


@dataclass
class Normaliser:
    """Applies `score`'s options on spelling. With `keep_marks`, NIST's marks are not punctuation."""

    exact: bool
    ignore_punctuation: bool
    keep_marks: bool
    english: bool = False
    _is_turkish: bool = False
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
        """An apostrophe between letters stays; other punctuation separates words, in scripts with spaces."""

        def stays(index: int, letter: str) -> bool:
            if fold(letter) == "'":
                return word[index - 1 : index].isalpha() and word[index + 1 : index + 2].isalpha()
            return unicodedata.category(letter)[0] != "P" or (self.keep_marks and letter in _NIST_MARKS)

        kept = (
            letter if stays(index, letter) else "" if letter in _INSIDE_WORDS else " "
            for index, letter in enumerate(word)
        )
        words: list[str] = []
        for piece in "".join(kept).split():
            if words and _UNSPACED.search(words[-1][-1] + piece[0]):
                words[-1] += piece
            else:
                words.append(piece)
        return words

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

    def notice_turkish(self, words: Iterable[str]) -> None:
        """If the `words` of both sides are in Turkish spelling, a capital I is always the dotless one."""
        text = unicodedata.normalize("NFC", "".join(words))
        least = _TURKISH_DOTLESS_SHARE * sum(map(text.count, ("i", "I", _DOTTED_CAPITAL_I, DOTLESS_I)))
        self._is_turkish = _DOTTED_CAPITAL_I in text and text.count(DOTLESS_I) >= least

    def keys(self, reference: list[str], hypothesis: list[str]) -> tuple[list[str], list[str]]:
        """The spellings by which one utterance's `reference` and `hypothesis` are compared."""
        if self.exact:
            return reference, hypothesis
        dotless = {fold(word) for word in reference + hypothesis if DOTLESS_I in word}

        def key(word: str) -> str:
            if "I" in word and (self._is_turkish or (dotless and fold_turkish(word) in dotless)):
                return fold_turkish(word)
            return fold(word)

        return list(map(key, reference)), list(map(key, hypothesis))

    def note_match(self, reference: str, hypothesis: str) -> None:
        """Records why two spellings with the same key count as one word."""
        if reference == hypothesis:
            return
        if _caseless(reference) != _caseless(hypothesis):
            self._changes["Curly apostrophes or decomposed accents were matched"] += 1
        if _capitals(reference) != _capitals(hypothesis):
            self._changes["Letter case was ignored"] += 1

    def account(self) -> list[str]:
        """A sentence for each kind of change that was made."""
        return [f"{change}: {counted(count, 'word')}." for change, count in self._changes.items()]


def _caseless(word: str) -> str:
    return word.casefold().replace("i\u0307", "i").replace(DOTLESS_I, "i")


def _capitals(word: str) -> list[bool]:
    return [letter.isupper() for letter in word if letter.isupper() or letter.islower()]


def counted(count: int, noun: str) -> str:
    """A `count` with its `noun`, in the singular or plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
