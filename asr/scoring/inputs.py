"""References and hypotheses, from files and from Python, as lists of passages."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from asr.corpus import Corpus, read_references
from asr.corpus.stm import read_stm
from asr.errors import InputError, PathName, Problem, naming
from asr.files.text import read_lines, text_suffix, unpacked_name
from asr.formats.ctm import read_ctm
from asr.formats.json import read_json
from asr.formats.text import as_field, is_comment, looks_like_id, split_trn
from asr.results import Seconds, Transcript
from asr.scoring.marks import ScoredToken
from asr.scoring.outputs import is_table, read_table, recording_text
from decoder import FormatError

Transcripts = PathName | Corpus | Sequence[str | Transcript] | Mapping[str, str | Transcript]

_CORPUS_SUFFIXES = (".fileids", ".csv", ".tsv", ".scp")
JSON_START = re.compile(r'\s*\{\s*"[^"\s]*"\s*:')
_LINE_SUFFIXES = (".trn", ".stm", ".ctm", ".json")
_TIME = r"\d*[.,]\d+"
_CTM_LINE = re.compile(rf"\S+\s+\S+\s+{_TIME}\s+{_TIME}\s+\S+(\s+\S+){{0,3}}")
_STM_LINE = re.compile(rf"\S+\s+\S+\s+\S+\s+{_TIME}\s+{_TIME}(\s.*)?")


@dataclass(frozen=True)
class Passage:
    """An utterance, or in a CTM file a whole channel. Without a `recording` it has no times."""

    id: str
    tokens: tuple[ScoredToken, ...]
    speaker: str = ""
    recording: str | None = None
    channel: str = ""
    start: Seconds = 0.0
    end: Seconds = math.inf
    ignored: bool = False
    line: int | None = None


@dataclass(frozen=True)
class Side:
    """The references, or the hypotheses."""

    source: str
    kind: str  # text, trn, stm, ctm, json, corpus, transcripts, mapping, or strings (which have no ids)
    passages: tuple[Passage, ...]
    failures: tuple[Problem, ...] = ()
    lines: tuple[str, ...] = ()  # of a text file, without its comments, in case they have no ids
    has_alternations: bool = False  # of a CTM file


def read_side(given: Transcripts, role: str, encoding: str | None, is_text: bool = False) -> Side:
    """The passages of `given`, which `role` names in messages if it is no file.

    `encoding` is a code page. With `is_text`, a file with no telling extension is read as text.
    """
    if isinstance(given, str | PathLike):
        return _read_path(Path(given), encoding, role == "references", is_text)
    if isinstance(given, Corpus):
        return _of_corpus(given, role)
    if isinstance(given, Mapping):
        return Side(role, "mapping", tuple(_of_entry(as_field(str(key)), given[key]) for key in given))
    items = list(given)
    passages = tuple(
        _of_transcript(item) if isinstance(item, Transcript) else _of_text(str(number), item)
        for number, item in enumerate(items, 1)
    )
    return Side(role, "strings" if any(isinstance(item, str) for item in items) else "transcripts", passages)


def _read_path(path: Path, encoding: str | None, tables: bool, is_text: bool) -> Side:
    suffix = text_suffix(path)
    with naming(path):
        lines = [] if path.is_dir() else list(read_lines(path, encoding))
        if lines and is_table(lines[0]):
            return Side(str(path), "transcripts", tuple(map(_of_transcript, read_table(lines))))
        if path.is_dir() or (tables and suffix in _CORPUS_SUFFIXES):
            return _of_corpus(read_references(path, encoding), str(path))
        if suffix not in _LINE_SUFFIXES and (text := recording_text(path, lines, encoding)) is not None:
            return Side(str(path), "strings", (_of_text(as_field(unpacked_name(path).stem), text),))
        if suffix in _LINE_SUFFIXES:
            kind = suffix[1:]
        elif is_text:
            kind = "text"
        else:
            kind = _kind_of(lines)
        side = Side(str(path), kind, tuple(_parse(lines, kind)))
    if kind == "text":
        return replace(side, lines=tuple(line for line in lines if not is_comment(line)))
    return replace(
        side, has_alternations=kind == "ctm" and any("<ALT_BEGIN>" in line.upper() for line in lines)
    )


def of_sentences(source: str, lines: Mapping[int, str]) -> Side:
    """The side of a file, `source`, whose `lines` have no ids but their numbers."""
    return Side(source, "strings", tuple(_of_text(str(number), lines[number], number) for number in lines))


def _kind_of(lines: list[str]) -> str:
    """What every line looks like, for a file whose name does not say."""
    content = [line for _, line in _content(lines)]
    if JSON_START.match(" ".join(content[:2])):
        return "json"
    if content and all(_CTM_LINE.fullmatch(line) for line in content):
        return "ctm"
    if content and all(_STM_LINE.fullmatch(line) for line in content):
        return "stm"
    # Most, not all: a trn file with one broken line must be refused, not read as text.
    ids = {found[1] for line in content if (found := split_trn(line))}
    if not any(map(looks_like_id, ids)) and all(looks_like_id(line.split()[0]) for line in content):
        return "text"  # u1 hello (laughs)
    return "trn" if 2 * len(ids) > len(content) else "text"


def _content(lines: list[str]) -> list[tuple[int, str]]:
    return [
        (number, line.strip())
        for number, line in enumerate(lines, 1)
        if line.strip() and not is_comment(line)
    ]


def _parse(lines: list[str], kind: str) -> Iterable[Passage]:
    if kind in ("ctm", "json"):
        yield from map(_of_transcript, read_ctm(lines, as_sclite=True) if kind == "ctm" else read_json(lines))
    elif kind == "stm":
        for segment in read_stm(lines):
            place = (segment.recording, segment.channel, segment.start, segment.end)
            tokens = _tokens(segment.text.split())
            yield Passage(segment.id, tokens, segment.speaker, *place, segment.ignored, segment.line)
    else:
        for number, line in _content(lines):
            if kind == "text":
                name = line.split(maxsplit=1)[0]
                yield _of_text(name, line[len(name) :], number)
            elif found := split_trn(line):
                yield _of_text(found[1], found[0], number)
            else:
                raise FormatError("the line does not end in an id. Write: the words (utterance-id)", number)


def _tokens(words: Iterable[str]) -> tuple[ScoredToken, ...]:
    return tuple(map(ScoredToken, words))


def _of_text(name: str, text: str, line: int | None = None) -> Passage:
    """As in sclite, the speaker is what comes before the id's first hyphen or underscore."""
    if not isinstance(text, str):
        raise InputError(name, f"a transcript must be a string or a Transcript, not {type(text).__name__}.")
    speaker, *rest = re.split("[-_]", name, maxsplit=1)
    return Passage(name, _tokens(text.split()), speaker if rest else "", line=line)


def _of_entry(name: str, entry: str | Transcript) -> Passage:
    return _of_transcript(replace(entry, id=name)) if isinstance(entry, Transcript) else _of_text(name, entry)


def _of_transcript(transcript: Transcript) -> Passage:
    tokens = tuple(
        ScoredToken(part, word.confidence, word.start, word.end)
        for word in transcript.words
        for part in word.text.split()
    )
    place = (as_field(transcript.recording), transcript.channel, transcript.start, transcript.end)
    return Passage(as_field(transcript.id), tokens, transcript.speaker, *place)


def _of_corpus(corpus: Corpus, source: str) -> Side:
    passages = []
    problems = list(corpus.failures)
    for utterance in corpus.utterances:
        if utterance.words is None:
            problems.append(utterance.problem("it has no transcript, so it is not scored."))
            continue
        end = math.inf if utterance.end is None else utterance.end
        place = (utterance.recording, utterance.channel_name, utterance.start, end)
        passages.append(Passage(utterance.id, _tokens(utterance.words), utterance.speaker, *place))
    return Side(source, "corpus", tuple(passages), tuple(problems))
