"""Words that the training text lacks (OOV): how many there are, and language models of word pieces."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

from asr.building.corpora import Material
from asr.building.language import (
    Estimate,
    Language,
    LanguageSources,
    build_language,
    language_stage,
    with_rescoring,
)
from asr.building.material import digest
from asr.text.g2p import as_lexicon
from asr.text.language_models import read_sentences
from decoder.lattice.word_pieces import CONTINUES
from decoder.lm import UNKNOWN_WORD, Automaton
from decoder.lm.ngram import MAX_ORDER
from decoder.model.letter_to_sound import LetterToSound
from decoder.model.lexicon import Lexicon
from decoder.spelling import fold
from training.data import Recording
from training.lm import Text, estimate_ngrams, train_language_models
from training.run import Run, key_of
from training.word_pieces import divide_words

MANY_UNKNOWN = 0.08  # of the held-out words; with more, word pieces are tried
PIECE_SHARES = (0.1, 0.3)  # of the text's different words: the numbers of pieces that are tried
FEWEST_PIECES, MOST_PIECES = 30, 12_000
ERRORS_AN_UNKNOWN_WORD = 1.5  # it is wrong itself, and often takes a neighbour with it


def unknown_share(
    material: Material, sources: LanguageSources, language_model: Automaton, has_text: bool
) -> float | None:
    """Of the held-out words, those that the language model has learnt nothing about.

    `has_text` says that it has learnt from some text besides those of `sources`.
    """
    trained_on = {fold(word) for recording in material.kept for word in recording.words}
    has_text = has_text or bool(sources.texts)

    def is_known(word: str) -> bool:
        listed = language_model.index.find(word) >= 0
        if sources.arpa is not None:
            return listed
        from_text = has_text and listed and fold(word) not in material.vocabulary.from_transcripts
        return from_text or fold(word) in trained_on

    known = [is_known(word) for recording in material.held_out for word in recording.words]
    return known.count(False) / len(known) if known else None


def advice_on_text(share: float, wer: float) -> str | None:
    """Where unknown words cause about half of the errors, or more."""
    if share < MANY_UNKNOWN / 2 or 100 * share * ERRORS_AN_UNKNOWN_WORD < wer / 2:
        return None
    return (
        f"{share:.0%} of the held-out words are not in the training text, and the WER is {wer:.0f}%. "
        "More text in this language, given as `lm_text=`, would help more than more audio."
    )


@dataclass(frozen=True)
class Units:
    """Makes language models of whole words or of pieces, for a vocabulary that is spelt in letters."""

    run: Run
    sources: LanguageSources
    material: Material

    def candidates(self, whole_words_too: bool) -> list[Language]:
        """None knows a word that only held-out speakers say, as none would know a new speaker's."""
        material, vocabulary = self.material, self.material.vocabulary
        spoken = {fold(word) for recording in material.kept for word in recording.words}
        unfair = vocabulary.from_transcripts - spoken
        words = [word for word in vocabulary.lexicon.words if fold(word) not in unfair]
        sizes = {min(max(round(share * len(words)), FEWEST_PIECES), MOST_PIECES) for share in PIECE_SHARES}
        rivals = [self.of_pieces(size, material.kept, material.held_out) for size in sorted(sizes)]
        if whole_words_too:
            rivals.insert(0, build_language(self.run, self.sources, words, material.kept, material.held_out))
        return rivals

    def of_pieces(self, size: int, spoken: Sequence[Recording], held_out: Sequence[Recording]) -> Language:
        sources, arrays = self.sources, self.material.vocabulary.letter_to_sound
        transcripts, development = (sorted(item.words for item in group) for group in (spoken, held_out))
        speller = LetterToSound.from_arrays(arrays)
        texts = list(map(digest, sources.texts))
        key = key_of(
            "bpe-pieces", size, texts, sources.encoding, sources.settings, arrays, transcripts, development
        )
        language = language_stage(
            self.run, key, lambda: self._estimate(size, speller, transcripts, development)
        )
        pieces = Automaton.from_arrays(language.parts["language.first"]).words
        sounds = speller.pronounce(
            [piece.removeprefix(CONTINUES) for piece in pieces], Lexicon.from_entries(())
        )
        spelt = {
            piece: sounds[letters] for piece in pieces if (letters := piece.removeprefix(CONTINUES)) in sounds
        }
        return replace(language, pieces=as_lexicon(spelt), piece_count=size)

    def _estimate(
        self,
        size: int,
        speller: LetterToSound,
        transcripts: Sequence[Sequence[str]],
        development: Sequence[Sequence[str]],
    ) -> Estimate:
        sources, lexicon, nothing = self.sources, self.material.vocabulary.lexicon, Lexicon.from_entries(())
        has_sound = cache(lambda text: bool(speller.pronounce([text], nothing)))
        texts = [
            *(read_sentences([path], lexicon.words, sources.encoding)[0] for path in sources.texts),
            transcripts,
        ]
        uses = Counter(word for text in texts for sentence in text for word in sentence)
        spellable = speller.pronounce(uses, nothing)
        pieces_of = divide_words({word: uses[word] for word in spellable}, size, has_sound)
        letters = filter(has_sound, set("".join(spellable).lower()))
        every = chain(*pieces_of.values(), *((letter, CONTINUES + letter) for letter in sorted(letters)))
        vocabulary = sorted({fold(piece): piece for piece in reversed(list(every))}.values())
        spelling = {fold(piece): piece for piece in vocabulary}

        def divided(sentences: Sequence[Sequence[str]]) -> list[list[str]]:
            return [
                [
                    spelling.get(fold(piece), UNKNOWN_WORD)
                    for word in sentence
                    for piece in pieces_of.get(word, [UNKNOWN_WORD])
                ]
                for sentence in sentences
            ]

        # A history of pieces must be longer to reach as far back.
        order = min(sources.settings.first_pass_order + 1, MAX_ORDER)
        if not sources.texts:
            return (
                {"first": estimate_ngrams(divided(transcripts), order, vocabulary).automaton().to_arrays()},
                0.0,
                [],
            )
        longer = min(sources.settings.rescoring_order + 1, MAX_ORDER)
        settings = replace(sources.settings, first_pass_order=order, rescoring_order=longer)
        models = train_language_models(
            [Text.of(divided(text), vocabulary) for text in texts], divided(development), settings
        )
        return with_rescoring(models), models.class_weight, []
