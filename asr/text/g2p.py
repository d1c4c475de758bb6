"""Pronunciations for words that a lexicon lacks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from asr.errors import ArgumentError, PathName, Problem, naming
from asr.files.lexicons import load_lexicon
from asr.model.folder import Model
from asr.text.matching import extended
from decoder import FormatError
from decoder.model.dictionary import Dictionary
from decoder.model.letter_to_sound import LetterToSound, Phones
from decoder.model.lexicon import Lexicon
from decoder.spelling import fold

PART = "letter_to_sound"


def pronounce(
    words: Iterable[str],
    *,
    lexicon: PathName | None = None,
    model: PathName | None = None,
    encoding: str | None = None,
) -> dict[str, list[Phones]]:
    """Each word's pronunciations, looked up or guessed (G2P). One that cannot be spelt out is left out.

    Args:
        words: Their spellings.
        lexicon: A lexicon file to look them up in, and to learn guesses from.
        model: Or else a model's folder or name. By default, the bundled English model.
        encoding: The code page of the lexicon, if it is not Unicode.

    >>> pronounce(["Zorblax"], lexicon="lexicon.txt")
    {'Zorblax': [('Z', 'AO', 'R', 'B', 'L', 'AE', 'K', 'S')]}
    """
    source, _ = open_source(lexicon, model, encoding)
    with naming(lexicon or model or "the bundled model"):
        return pronunciations_from(source, [words] if isinstance(words, str) else list(words))


def open_source(
    lexicon: PathName | None, model: PathName | None, encoding: str | None
) -> tuple[Lexicon | Model, list[Problem]]:
    """Also the lexicon's bad lines."""
    if lexicon is None:
        return Model.open(model), []
    if model is not None:
        raise ArgumentError("lexicon", "cannot go with `model=`. Give one of them.")
    return load_lexicon(lexicon, encoding)


def lexicon_of(source: Lexicon | Model) -> Lexicon:
    return source.dictionary.lexicon if isinstance(source, Model) else source


def pronunciations_from(source: Lexicon | Model, words: Sequence[str]) -> dict[str, list[Phones]]:
    """Raises FormatError if a word must be guessed, and the source is too poor to guess from."""
    known = lexicon_of(source)
    found = {word: known.pronunciations(index) for word in words if (index := known.index.find(word)) >= 0}
    if lacking := [word for word in words if word not in found]:
        if isinstance(source, Model) and PART in source.parts:
            guesser = source.part(PART, LetterToSound.from_arrays)
        else:
            guesser = _learnt_from(known)
        found |= guesser.pronounce(lacking, known)
    return {word: found[word] for word in words if word in found}


def with_guesses(model: Model, words: Iterable[str]) -> tuple[Dictionary, list[str]]:
    """The model's dictionary with these words too, and the words that could not be guessed.

    The model's own words and entries keep their indices. A new word has the spelling that it first comes in.
    """
    dictionary = model.dictionary
    lacking = [word for word in dict.fromkeys(words) if dictionary.lexicon.index.find(word) < 0]
    spellings: dict[str, str] = {}
    for word in lacking:
        spellings.setdefault(fold(word), word)
    try:
        guesses = pronunciations_from(model, list(spellings.values()))
    except FormatError:
        guesses = {}
    if guesses:
        lexicon = extended(dictionary.lexicon, as_lexicon(guesses))
        table = Dictionary.of(lexicon, dictionary.phones, dictionary.pause_log_probability).log_probability
        table = np.concatenate([dictionary.log_probability, table[dictionary.garbage :]])
        dictionary = replace(dictionary, lexicon=lexicon, log_probability=table)
    return dictionary, [word for word in lacking if spellings[fold(word)] not in guesses]


def as_lexicon(pronunciations: Mapping[str, Sequence[Phones]]) -> Lexicon:
    return Lexicon.from_entries((word, phones) for word, own in pronunciations.items() for phones in own)


@lru_cache(maxsize=1)
def _learnt_from(lexicon: Lexicon) -> LetterToSound:
    from training.letter_to_sound import train_letter_to_sound

    return train_letter_to_sound(lexicon)[0]
