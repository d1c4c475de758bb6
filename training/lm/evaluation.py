"""Scoring text with a model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, IntArray, ints
from decoder.lm import UNKNOWN_WORD, ClassModel, NgramModel
from decoder.spelling import WordIndex


@dataclass(frozen=True)
class Perplexity:
    """Sentence ends are scored. Unknown words are not, but stand as `<unk>` in later words' histories."""

    log_probability: float
    sentences: int
    words: int
    unknown_words: int

    @property
    def value(self) -> float:
        """The perplexity, over the known words and the sentence ends."""
        scored = self.words - self.unknown_words + self.sentences
        with np.errstate(over="ignore"):
            return float(np.exp(-self.log_probability / max(scored, 1)))


def perplexity(model: NgramModel | ClassModel, sentences: Iterable[Sequence[str]]) -> Perplexity:
    """How well a `model` predicts the `sentences`. Words that it lacks are counted, and not scored."""
    listed = list(sentences)
    scores = word_scores(model, listed)
    unknown = int(np.isnan(scores).sum())
    return Perplexity(float(np.nansum(scores)), len(listed), len(scores) - len(listed), unknown)


def word_scores(model: NgramModel | ClassModel, sentences: Sequence[Sequence[str]]) -> DoubleArray:
    """The log probability of each word and sentence end in turn; NaN for a word that the model lacks."""
    if not sentences:
        return np.zeros(0)
    index = WordIndex(model.words)
    unknown = index.find(UNKNOWN_WORD)
    found = [ints([index.find(word) for word in sentence]) for sentence in sentences]
    found = [ints(np.where(words < 0, unknown, words)) for words in found]
    if isinstance(model, NgramModel):
        scores = model.log_probabilities(np.concatenate([_windows(model, words) for words in found]))
    else:
        scores = np.concatenate([_class_scores(model, words) for words in found])
    is_unknown = np.concatenate([np.append(words == unknown, False) for words in found])
    return np.where(is_unknown, np.nan, scores.astype(np.float64))


def _windows(model: NgramModel, words: IntArray) -> IntArray:
    """[words + 1, order]: each word, and the end, after its history."""
    padded = ints([*[-1] * model.order, model.start_token, *words.tolist(), model.end_token])
    return np.lib.stride_tricks.sliding_window_view(padded, model.order)[2:]


def _class_scores(model: ClassModel, words: IntArray) -> DoubleArray:
    scores = model.classes.scores(np.where(words < 0, -1, model.word_class[words])).astype(np.float64)
    scores[:-1] += model.log_membership[words]
    return scores
