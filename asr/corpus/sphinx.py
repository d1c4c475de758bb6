"""SphinxTrain: `etc/NAME.fileids` and `etc/NAME.transcription`, with the audio under `wav/`."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_gender
from asr.corpus.folders import files_in, is_audio
from asr.corpus.records import Utterance
from asr.errors import InputError
from asr.files.text import text_suffix, unpacked_name

_TRANSCRIPT_SUFFIXES = (".transcription", ".transcriptions", ".trans", ".trn")
_TRAILING_ID = re.compile(r"(?:^|(?<=[\s>]))\(([^()]+)\)$")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_MARKERS = ("<s>", "</s>", "<sil>")
_AN4_ID = re.compile(r"c?an\d+-([fm])[a-z]{3}\d?-b|cen\d-([fm])[a-z]{3}\d?-b")


@dataclass(frozen=True)
class _Sentence:
    id: str | None
    words: tuple[str, ...]
    line: int


def read_sphinx(fileids: Path, collector: Collector) -> None:
    name = fileids.name[: fileids.name.lower().rindex(".fileids")]
    neighbours = files_in(fileids.parent)
    entries = [(number, _entry(line)) for number, line in collector.lines(fileids)]
    transcription = next(
        (p for p in neighbours if p.name.startswith(f"{name}.") and text_suffix(p) in _TRANSCRIPT_SUFFIXES),
        None,
    )
    if transcription is None and collector.need_words:
        raise InputError(fileids, f"there is no {name}.transcription beside it. Add the transcripts.")
    sentences = [] if transcription is None else [_sentence(*line) for line in collector.lines(transcription)]
    paired = _pair([entry for _, entry in entries], sentences)

    base = fileids.absolute().parent.parent
    roots = [base / "wav", fileids.parent / "wav", fileids.parent, base]
    uses = Counter(entry.name for entry in {entry for _, entry in entries})
    for (number, entry), sentence in zip(entries, paired, strict=True):
        with collector.item(fileids, number):
            utterance_id = entry.name if uses[entry.name] == 1 else "-".join(entry.parts[-2:])
            an4 = _AN4_ID.fullmatch(entry.name)
            collector.add(
                Utterance(
                    id=utterance_id,
                    audio=collector.audio(str(entry), roots),
                    speaker=entry.parent.name or utterance_id,
                    words=sentence.words if sentence else None,
                    recording=utterance_id,
                    gender=parse_gender(an4[1] or an4[2]) if an4 else None,
                    source=str(transcription if sentence else fileids),
                    line=sentence.line if sentence else number,
                )
            )
    if transcription is not None:
        for unused in sorted(set(sentences).difference(paired), key=lambda sentence: sentence.line):
            message = f"matches no line of {fileids.name}. End it with the audio's name in brackets: (an251)."
            collector.leave_out(transcription, message, unused.line)
    dictionaries = [
        p for p in neighbours if text_suffix(p) == ".dic" and name.startswith(unpacked_name(p).stem)
    ]
    collector.lexicon = max(dictionaries, key=lambda path: len(unpacked_name(path).stem), default=None)


def _entry(line: str) -> PurePosixPath:
    path = PurePosixPath(line.replace("\\", "/"))
    return path.with_suffix("") if is_audio(Path(path)) else path


def _sentence(number: int, line: str) -> _Sentence:
    ending = _TRAILING_ID.search(line)
    tokens = (line[: ending.start()] if ending else line).split()
    words = tuple(_VARIANT.sub("", token) for token in tokens if token.lower() not in _MARKERS)
    return _Sentence(str(_entry(ending[1].strip())) if ending else None, words, number)


def _pair(entries: list[PurePosixPath], sentences: list[_Sentence]) -> list[_Sentence | None]:
    """By position where the two files agree line for line, as SphinxTrain demands; otherwise by id."""
    if len(entries) == len(sentences) and all(
        sentence.id in (None, str(entry), entry.name)
        for entry, sentence in zip(entries, sentences, strict=True)
    ):
        return list(sentences)
    by_id = {sentence.id: sentence for sentence in reversed(sentences)}
    uses = Counter(entry.name for entry in set(entries))
    return [
        by_id.get(str(entry)) or (by_id.get(entry.name) if uses[entry.name] == 1 else None)
        for entry in entries
    ]
