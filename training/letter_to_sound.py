"""Letter-to-sound models: learnt from a lexicon, or with each letter as its own phone."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from rapidfuzz.distance import Levenshtein

from decoder.arrays import ints, require
from decoder.model.letter_to_sound import MOST_GRAPHONES, LetterToSound, Phones
from decoder.model.letters import APOSTROPHE, is_mark, letters_of, marks_as_letters, nearest_letter, pieces_of
from decoder.model.lexicon import Lexicon
from training.graphones import align_letters
from training.lm import Text, prune
from training.lm.counts import count_ngrams
from training.lm.kneser_ney import kneser_ney

FEWEST_WORDS = 100  # with fewer, the check says nothing
CHECKED_WORDS = 1000  # at most, and at most one in five
WORST_PHONE_ERROR = 25.0  # percent; beyond it a word is better left to the garbage model
RARE_LETTER = 10  # uses; an accented letter with fewer shares the plain letter's phone
LARGEST_ALPHABET = 400


@dataclass(frozen=True)
class LetterToSoundSettings:
    """The `order` of the n-gram over graphones, and how many `ngrams` it keeps."""

    order: int = 7
    ngrams: int = 400_000  # at most


def train_letter_to_sound(
    lexicon: Lexicon, settings: LetterToSoundSettings = LetterToSoundSettings()
) -> tuple[LetterToSound, float]:
    """A model of the `lexicon` with these `settings`, and a trial model's phone error on unseen words.

    Raises FormatError if the lexicon is too small or too irregular for its guesses to be of use.
    """
    marks = APOSTROPHE + marks_as_letters(dict.fromkeys(lexicon.words, 1))
    spellings = {word: letters for word in lexicon.words if (letters := _spelling(word, marks))}
    require(
        len(spellings) >= FEWEST_WORDS,
        f"the lexicon has under {FEWEST_WORDS} words of plain letters, too few to guess others from.",
    )
    entries = [(word, phones) for word, phones, _ in lexicon.entries() if word in spellings]
    aligned = align_letters([(spellings[word], phones) for word, phones in entries])
    checked = list(spellings)[:: max(5, len(spellings) // CHECKED_WORDS)]
    unseen = {spellings[word] for word in checked}
    seen = (own for (word, _), own in zip(entries, aligned, strict=True) if spellings[word] not in unseen)
    error = phone_error(_estimate(seen, settings.order).guess(checked), checked, lexicon)
    require(
        error <= WORST_PHONE_ERROR,
        f"the lexicon is too small or too irregular to guess from: {error:.0f}% of phones would be wrong.",
    )
    return LetterToSound(prune(_estimate(aligned, settings.order).ngrams, max_ngrams=settings.ngrams)), error


def phone_error(guesses: Sequence[Phones], words: Sequence[str], lexicon: Lexicon) -> float:
    """Of the `guesses` for these `words`, in percent, against the nearest variants in the `lexicon`."""
    errors = total = 0
    for guess, word in zip(guesses, words, strict=True):
        variants = lexicon.pronunciations(lexicon.index.find(word))
        distance, length = min((Levenshtein.distance(guess, phones), len(phones)) for phones in variants)
        errors, total = errors + distance, total + length
    return 100 * errors / total


def letters_as_phones(uses: Mapping[str, int]) -> LetterToSound:
    """The model that spells words in the alphabet of these, which have so many `uses` each."""
    counts: Counter[str] = Counter()
    marks = marks_as_letters(uses)
    for word, times in uses.items():
        for piece in pieces_of(word):
            for letter in _spelling(piece, APOSTROPHE + marks):
                counts[letter] += times
    if APOSTROPHE not in marks:
        del counts[APOSTROPHE]
    common = {letter for letter, times in counts.items() if times >= RARE_LETTER}
    alphabet = {nearest_letter(letter, common) or letter for letter in counts}
    require(bool(alphabet), "its transcripts have no word of letters. Write numbers out, or give `lexicon=`.")
    require(
        len(alphabet) <= LARGEST_ALPHABET,
        f"its transcripts have {len(alphabet):,} different letters, too many to be phones. Give `lexicon=`.",
    )
    return _estimate([[f"{letter} {letter}"] for letter in alphabet], order=1)


def _spelling(piece: str, marks: str) -> tuple[str, ...]:
    """Empty if it has a mark that is none of these."""
    letters = letters_of(piece)
    return () if any(is_mark(letter[0]) and letter[0] not in marks for letter in letters) else letters


def _estimate(aligned: Iterable[Sequence[str]], order: int) -> LetterToSound:
    words = list(filter(None, aligned))
    graphones = sorted(set(chain.from_iterable(words)), key=str.split)
    require(0 < len(graphones) <= MOST_GRAPHONES, "the lexicon's spellings say too little of its phones.")
    number = {graphone: index for index, graphone in enumerate(graphones)}
    end, start = len(graphones), len(graphones) + 1
    tokens = chain.from_iterable((start, *map(number.__getitem__, reversed(word)), end) for word in words)
    return LetterToSound(kneser_ney(count_ngrams(Text(tuple(graphones), ints(list(tokens))), order), order))
