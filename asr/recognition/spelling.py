"""What a user's terms and grammar ask of the words that are printed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from asr.recognition.terms import LONGEST_TERM
from asr.recognition.written_form import WrittenWord, in_written_form
from asr.results import Seconds, Word
from decoder.spelling import fold


@dataclass(frozen=True)
class OutputSpelling:
    spellings: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)  # by folded words
    closed: bool = False  # the language model is a grammar: what it does not allow is never printed

    def printed(
        self,
        words: Sequence[Word],
        outputs: Mapping[str, str],
        offset: Seconds,
        written: Sequence[WrittenWord] | None = None,
    ) -> tuple[Word, ...]:
        """With times in the recording, and spelt as the terms are or else as the lexicon's `outputs` say.

        An empty output drops the word. Given what Whisper has `written`, the rest take that form.
        """

        def spelling(word: str) -> str:
            return self.spellings.get((fold(word),), (outputs.get(word, word),))[0]

        texts = self._in_terms([word.text for word in words])
        printed = [
            replace(
                word,
                text=text,
                start=round(word.start + offset, 3),
                end=round(word.end + offset, 3),
                alternatives=tuple(
                    replace(other, text=text if other.text == word.text else spelling(other.text))
                    for other in word.alternatives
                ),
            )
            for place, word in enumerate(words)
            if (text := texts.get(place) or spelling(word.text))
        ]
        if written is None:
            return tuple(printed)
        in_terms = self._in_terms([word.text for word in printed]).keys()
        alone = {place for place, word in enumerate(printed) if (fold(word.text),) in self.spellings}
        return in_written_form(printed, written, in_terms | alone)

    def _in_terms(self, words: Sequence[str]) -> dict[int, str]:
        """The spelling of each word that is in a phrase, by its place. The longest phrase comes first."""
        folded, texts = tuple(map(fold, words)), dict[int, str]()
        for start in range(len(words) if self.spellings else 0):
            for end in range(min(start + LONGEST_TERM, len(words)), start + 1, -1):
                if start not in texts and folded[start:end] in self.spellings:
                    texts.update(enumerate(self.spellings[folded[start:end]], start))
        return texts
