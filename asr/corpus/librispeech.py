"""LibriSpeech: `SET/speaker/chapter/speaker-chapter.trans.txt`, with the audio beside it."""

from collections.abc import Sequence
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_gender
from asr.corpus.folders import files_in, is_audio
from asr.corpus.records import Gender, Utterance
from asr.files.text import unpacked_name


def is_chapter_transcript(path: Path) -> bool:
    return unpacked_name(path).name.lower().endswith(".trans.txt")


def read_librispeech(files: Sequence[Path], collector: Collector) -> None:
    """`files` are all those under a set's, a speaker's or a chapter's folder."""
    transcripts = list(filter(is_chapter_transcript, files))
    genders = _read_genders(transcripts[0], collector)

    def add(name: str, audio: Path, words: tuple[str, ...] | None, source: Path, line: int | None) -> None:
        speaker = name.partition("-")[0]
        collector.add(
            Utterance(
                name, audio, speaker, words, name, gender=genders.get(speaker), source=str(source), line=line
            )
        )

    listed = set()
    unreadable = set()
    for transcript in transcripts:
        unreadable.add(transcript.parent)
        with collector.item(transcript, optional=not collector.need_words):
            for name, row in collector.rows(transcript).items():
                with collector.item(transcript, row.line):
                    audio = collector.audio(name, [transcript.parent])
                    listed.add((audio.parent, audio.stem))
                    add(name, audio, tuple(row.text.split()), transcript, row.line)
            unreadable.remove(transcript.parent)
    for audio in filter(is_audio, files):
        already_named = collector.need_words and audio.parent in unreadable
        if (audio.parent, audio.stem) not in listed and not already_named:
            add(audio.stem, audio, None, audio, None)


def _read_genders(transcript: Path, collector: Collector) -> dict[str, Gender | None]:
    """SPEAKERS.TXT has lines of `id | sex | ...`, in the set's folder or the one above it."""
    for folder in list(transcript.absolute().parents)[:4]:
        for path in files_in(folder):
            if path.name.upper() == "SPEAKERS.TXT":
                with collector.item(path, optional=True):
                    rows = (line.split("|") for _, line in collector.lines(path))
                    return {cells[0].strip(): parse_gender(cells[1]) for cells in rows if len(cells) > 1}
    return {}
