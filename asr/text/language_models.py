"""Language models from a user's files: ARPA models, and texts to estimate them from."""

from collections.abc import Iterable, Sequence

from asr.errors import InputError, PathName, Problem, naming
from asr.files.arpa import text_lines
from asr.text.matching import match_transcripts
from decoder.lm import UNKNOWN_WORD
from decoder.model.lexicon import Lexicon
from training.lm import LanguageModels, LanguageModelSettings, Text, train_language_models
from training.lm.text import without_markers

NOTABLE_UNKNOWN_SHARE = 0.1  # ordinary text against a 50,000-word lexicon has a fifth of this

Sentences = list[tuple[str, ...]]


def read_sentences(
    paths: Sequence[PathName], vocabulary: Sequence[str] | None, encoding: str | None = None
) -> tuple[Sentences, list[Problem]]:
    """The files' lines as sentences in the vocabulary's spellings, and a warning if it lacks many words.

    Words are matched as a transcript's are. Those that the vocabulary lacks stay, each in one spelling.
    """
    lines = (line.split() for path in paths for line in text_lines(path, encoding))
    sentences, missing = _matched(lines, vocabulary)
    source = ", ".join(map(str, paths))
    words = sum(map(len, sentences))
    if not words:
        raise InputError(source, "holds no words. Write one sentence a line.")
    if vocabulary is None or sum(missing.values()) <= NOTABLE_UNKNOWN_SHARE * words:
        return sentences, []
    share = sum(missing.values()) / words
    examples = ", ".join(word[:40] for word in list(missing)[:5])
    advice = f"Check that it is plain text, one sentence a line, in the vocabulary's language ({examples})."
    if share == 1:
        raise InputError(source, f"none of its words is in the vocabulary. {advice}")
    return sentences, [Problem(source, f"{share:.0%} of its words are not in the vocabulary. {advice}")]


def build_language_models(
    paths: Sequence[PathName],
    vocabulary: Sequence[str],
    development: Iterable[Sequence[str]] = (),
    settings: LanguageModelSettings | None = None,
    *,
    transcripts: Iterable[Sequence[str]] = (),
    encoding: str | None = None,
) -> tuple[LanguageModels, list[Problem]]:
    """A recogniser's language models from text files, and warnings about those.

    `transcripts` are one more text, after the files. The development sentences set the weights, so they
    must be in none of the texts.
    """
    texts, warnings = [], []
    for path in paths:
        sentences, problems = read_sentences([path], vocabulary, encoding)
        with naming(path):
            texts.append(Text.of(sentences, vocabulary))
        warnings += problems
        del sentences
    spoken, _ = _matched(transcripts, vocabulary)
    if spoken or not texts:
        texts.append(Text.of(spoken, vocabulary))
    held_out, _ = _matched(development, vocabulary)
    return train_language_models(texts, held_out, settings or LanguageModelSettings()), warnings


def _matched(
    sentences: Iterable[Sequence[str]], vocabulary: Sequence[str] | None
) -> tuple[Sentences, dict[str, int]]:
    """The sentences that have words, and counts of the words that the vocabulary lacks, commonest first."""
    spellings = None
    if vocabulary is not None:
        # Matching reads a lexicon's spellings alone.
        spellings = Lexicon.from_entries((word, ["-"]) for word in vocabulary if word != UNKNOWN_WORD)
    matched, missing = match_transcripts(map(without_markers, sentences), spellings)
    return list(filter(None, matched)), dict(missing.most_common())
