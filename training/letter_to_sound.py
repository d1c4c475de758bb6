"""Letter-to-sound models: learnt from a lexicon, or with each letter as its own phone."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from rapidfuzz.distance import Levenshtein

from decoder.arrays import ints, require
from decoder.model.letter_to_sound import MOST_GRAPHONES, LetterToSound, Phones
from decoder.model.letters import APOSTROPHE, letters_of, nearest_letter, pieces_of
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
    order: int = 7
    ngrams: int = 400_000  # at most


def train_letter_to_sound(
    lexicon: Lexicon, settings: LetterToSoundSettings = LetterToSoundSettings()
) -> tuple[LetterToSound, float]:
    """The model, and the phone error on words that a trial model did not see.

    Raises FormatError if the lexicon is too small or too irregular for its guesses to be of use.
    """
    spellings = {word: letters for word in lexicon.words if (letters := letters_of(word))}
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
    """In percent, against the nearest of each word's pronunciations."""
    errors = total = 0
    for guess, word in zip(guesses, words, strict=True):
        variants = lexicon.pronunciations(lexicon.index.find(word))
        distance, length = min((Levenshtein.distance(guess, phones), len(phones)) for phones in variants)
        errors, total = errors + distance, total + length
    return 100 * errors / total


def letters_as_phones(uses: Mapping[str, int]) -> LetterToSound:
    """The model that spells words in the alphabet of these, which are used so many times each."""
    counts: Counter[str] = Counter()
    for word, times in uses.items():
        for letter in chain.from_iterable(map(letters_of, pieces_of(word))):
            counts[letter] += times
    del counts[APOSTROPHE]
    common = {letter for letter, times in counts.items() if times >= RARE_LETTER}
    alphabet = {nearest_letter(letter, common) or letter for letter in counts}
    require(bool(alphabet), "its transcripts have no word of letters. Write numbers out, or give `lexicon=`.")
    require(
        len(alphabet) <= LARGEST_ALPHABET,
        f"its transcripts have {len(alphabet):,} different letters, too many to be phones. Give `lexicon=`.",
    )
    return _estimate([[f"{letter} {letter}"] for letter in alphabet], order=1)


def _estimate(aligned: Iterable[Sequence[str]], order: int) -> LetterToSound:
    words = list(filter(None, aligned))
    graphones = sorted(set(chain.from_iterable(words)), key=str.split)
    require(0 < len(graphones) <= MOST_GRAPHONES, "the lexicon's spellings say too little of its phones.")
    number = {graphone: index for index, graphone in enumerate(graphones)}
    end, start = len(graphones), len(graphones) + 1
    tokens = chain.from_iterable((start, *map(number.__getitem__, reversed(word)), end) for word in words)
    return LetterToSound(kneser_ney(count_ngrams(Text(tuple(graphones), ints(list(tokens))), order), order))
