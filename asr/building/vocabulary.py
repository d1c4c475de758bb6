"""A new model's words: a lexicon with guesses for what it lacks, or words spelt in their own letters."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from asr.building.language import LanguageSources
from asr.corpus import Corpus
from asr.errors import PathName, Problem, naming
from asr.files.arpa import load_arpa
from asr.files.lexicons import load_lexicon
from asr.files.text import read_lines
from asr.model.folder import Model
from asr.text.g2p import as_lexicon
from asr.text.letter_case import letter_case_of
from asr.text.matching import extended, match_token
from decoder import FormatError
from decoder.arrays import Arrays, nested, part
from decoder.model.letter_to_sound import LetterToSound
from decoder.model.letters import marks_as_letters
from decoder.model.lexicon import Lexicon
from decoder.spelling import fold
from training.data import Recording
from training.letter_to_sound import LetterToSoundSettings, letters_as_phones, train_letter_to_sound
from training.run import Observer, Run, key_of, pack_json, unpack_json

MOST_TEXT_WORDS = 100_000  # the commonest so many of --lm-text join a vocabulary of letters


@dataclass(frozen=True)
class Vocabulary:
    lexicon: Lexicon
    letter_to_sound: Arrays = field(default_factory=dict)  # the model's part; empty if nothing can be guessed
    guessed: dict[str, list[str]] = field(default_factory=dict)  # commonest first
    phone_error: float | None = None  # of guesses, in percent
    source: str | None = None  # the lexicon's file; None where letters are the phones
    failures: tuple[Problem, ...] = ()  # its bad lines
    has_trained_phones: bool = False  # it is a model's, so the transcripts need not have every phone
    from_transcripts: frozenset[str] = frozenset()  # folded: the words that no lexicon or text brought

    def lacking(self, uses: Counter[str]) -> Counter[str]:
        return Counter({word: times for word, times in uses.items() if self.lexicon.index.find(word) < 0})

    def respelled(self, recordings: Iterable[Recording]) -> list[Recording]:
        def spelling(word: str) -> str:
            index = self.lexicon.index.find(word)
            return word if index < 0 else self.lexicon.words[index]

        return [replace(item, words=tuple(map(spelling, item.words))) for item in recordings]


def first_vocabulary(
    lexicon: PathName | None, corpus: Corpus, sources: LanguageSources, observer: Observer
) -> Vocabulary:
    if lexicon is not None:
        words, failures = load_lexicon(lexicon, sources.encoding)
        return Vocabulary(words, source=str(lexicon), failures=tuple(failures))
    vocabulary = spell_vocabulary(corpus, sources)
    observer.noted(f"With no lexicon, letters are the phones: {' '.join(vocabulary.lexicon.phones)}")
    return vocabulary


def vocabulary_of_model(model: Model, additions: PathName | None, encoding: str | None) -> Vocabulary:
    """With the pronunciations of a lexicon file added, which must be in the model's phones."""
    if additions is None:
        return Vocabulary(model.dictionary.lexicon, source="the model's lexicon", has_trained_phones=True)
    words, failures = load_lexicon(additions, encoding, model.dictionary.phones)
    return Vocabulary(
        model.dictionary.lexicon.merged(words),
        source=str(additions),
        failures=tuple(failures),
        has_trained_phones=True,
    )


def guess_missing(run: Run, vocabulary: Vocabulary, missing: Counter[str]) -> Vocabulary:
    lexicon, settings = vocabulary.lexicon, LetterToSoundSettings()

    def learn() -> Arrays:
        try:
            model, error = train_letter_to_sound(lexicon, settings)
        except FormatError as refusal:
            return pack_json({"refusal": refusal.message})
        return {**pack_json({"phone_error": error}), **nested("model", model.to_arrays())}

    stored = run.stage(key_of("letter-to-sound", lexicon.to_arrays(), settings), learn)
    notes, arrays = unpack_json(stored), part("model", stored)
    if not arrays:
        if missing:
            run.observer.noted(f"warning: no pronunciation is guessed, as {notes['refusal']}")
        return vocabulary
    recase = letter_case_of(lexicon.words)
    words = [recase(word) for word, _ in missing.most_common()]
    guesses = LetterToSound.from_arrays(arrays).pronounce(words, lexicon)
    if guesses:
        lexicon = extended(lexicon, as_lexicon(dict(sorted(guesses.items()))))
        run.observer.noted(
            f"Pronunciations are guessed for {len(guesses):,} of the missing words; about "
            f"{notes['phone_error']:.0f}% of phones are wrong in guesses of the lexicon's own words."
        )
    written = {word: list(map(" ".join, variants)) for word, variants in guesses.items()}
    return replace(
        vocabulary,
        lexicon=lexicon,
        letter_to_sound=arrays,
        guessed=written,
        phone_error=notes["phone_error"],
        from_transcripts=frozenset(map(fold, guesses)),
    )


def spell_vocabulary(corpus: Corpus, sources: LanguageSources) -> Vocabulary:
    """The transcripts set the alphabet. The language model's words join if they are written in it."""
    spoken = _word_uses(Counter(token for utterance in corpus.utterances for token in utterance.words or ()))
    with naming("the corpus"):
        model = letters_as_phones(spoken)
    written = {fold(word): word for word in _written_words(sources)}
    words = written | {fold(word): word for word in spoken}
    spelt = model.pronounce(sorted(words.values()), Lexicon.from_entries(()))
    return Vocabulary(
        as_lexicon(spelt), model.to_arrays(), from_transcripts=frozenset(words.keys() - written.keys())
    )


def _written_words(sources: LanguageSources) -> Sequence[str]:
    if sources.arpa is not None:
        return load_arpa(sources.arpa, sources.encoding).words
    uses = _word_uses(_tokens(sources.texts, sources.encoding))
    return [word for word, _ in uses.most_common(MOST_TEXT_WORDS)]


def _tokens(texts: Iterable[PathName], encoding: str | None) -> Counter[str]:
    return Counter(token for path in texts for line in read_lines(path, encoding) for token in line.split())


def _word_uses(tokens: Mapping[str, int]) -> Counter[str]:
    """Without punctuation, and each word under its commonest spelling: "the" sooner than "The"."""
    written: Counter[str] = Counter()
    marks = marks_as_letters(tokens)
    for token, times in tokens.items():
        if word := match_token(token, None, marks):
            written[word] += times
    spellings: dict[str, str] = {}
    uses: Counter[str] = Counter()
    for word in sorted(written, key=lambda word: (-written[word], not word.islower(), word)):
        uses[spellings.setdefault(fold(word), word)] += written[word]
    return uses
