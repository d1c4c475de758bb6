"""Which file each recording's words go to, and writing them there."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

from asr.cli.terminal import emit
from asr.corpus import Corpus, file_names
from asr.corpus.annotations import by_recording
from asr.corpus.folders import files_in, is_audio
from asr.corpus.ids import numbered
from asr.errors import ArgumentError, InputError, Problem
from asr.files.atomic import check_not_inputs, check_writable
from asr.files.keeping import write_keeping
from asr.formats import FORMATS, format_for, render
from asr.progress import say
from asr.results import Transcript
from decoder.spelling import fold


def files_for(
    corpus: Corpus,
    format: str,
    output: str | None,
    inputs: Iterable[Path | None],
    mirrored: Sequence[Path] | None = None,
) -> dict[str, Path]:
    """By recording; nowhere is standard output. What could not be written is refused before the work.

    Args:
        corpus: What is to be aligned or transcribed.
        format: A key of FORMATS.
        output: A file or a folder, as the user typed it.
        inputs: Other files that the command reads, which must not be replaced.
        mirrored: The files and folders that the user named, if the output is to have their layout.
    """
    render([], format)
    recordings = list(by_recording(corpus.utterances))
    several = FORMATS[format].one_recording and len(recordings) > 1
    is_one_file = output is None or Path(output).is_file() or (format_for(output) and not _is_folder(output))
    if mirrored is not None and is_one_file:
        raise ArgumentError("mirror", "writes a file for each recording. Name a folder with `output=`.")
    if several and is_one_file:
        raise InputError(
            "--output", f"a {format} file holds one recording. Name a folder, for one file each."
        )
    if output is None:
        return {}
    files = dict.fromkeys(recordings, Path(output))
    if mirrored is not None or several or _is_folder(output):
        names = file_names(recordings) if mirrored is None else _mirrored_names(corpus, mirrored)
        files = {key: Path(output, name + FORMATS[format].suffix) for key, name in names.items()}
    check_not_inputs(files.values(), [*inputs, *corpus.files()])
    for folder in {path.parent for path in files.values() if not path.exists()}:
        check_writable(folder)
    return files


def _is_folder(output: str) -> bool:
    return output.endswith("/") or Path(output).is_dir()


def _mirrored_names(corpus: Corpus, given: Sequence[Path]) -> dict[str, str]:
    """Each recording's path, without its extension, from the deepest folder that holds all the inputs."""
    recordings = {key: own[0] for key, own in by_recording(corpus.utterances).items()}
    audio = {key: _absolute(own.audio) for key, own in recordings.items() if own.command is None}
    names = file_names(recordings)
    if audio:
        folders = {_absolute(path if path.is_dir() else path.parent) for path in given if path.exists()}
        if not all(folders.intersection(path.parents) for path in audio.values()):  # a list points elsewhere
            folders = {path.parent for path in audio.values()}
        root = os.path.commonpath(folders)
        stems = Counter(fold(str(path.with_suffix(""))) for path in set(audio.values()))
        for key, path in audio.items():
            stem = path.with_suffix("")
            names[key] = os.path.relpath(stem if stems[fold(str(stem))] == 1 else path, root)
    folded = [fold(name) for name in names.values()]
    return {
        key: name + distinct.removeprefix(plain)
        for (key, name), plain, distinct in zip(names.items(), folded, numbered(folded), strict=True)
    }


def _absolute(path: Path) -> Path:
    """Links are not followed: a corpus of links has their names."""
    return Path(os.path.normpath(path.absolute()))


def write_to(
    files: Mapping[str, Path],
    transcripts: Iterable[Transcript],
    format: str,
    corpus: Corpus,
    *,
    tier: Sequence[str] | None = None,
    keep_tiers: bool = False,
) -> list[Problem]:
    """Writes the `transcripts` to the `files` of their recordings. The other arguments are `render`'s.

    Of several files, those that could not be written are returned.
    """
    by_file = defaultdict(list)
    for transcript in transcripts:
        by_file[files.get(transcript.recording)].append(transcript)
    recordings = by_recording(corpus.utterances)
    audio_folders = {folder.resolve() for folder in {own.audio.parent for own in corpus.utterances}}

    @cache
    def has_recordings(folder: Path) -> bool:
        return folder.resolve() in audio_folders or any(map(is_audio, files_in(folder)))

    failures = []
    for path, own in by_file.items():
        try:
            part = Corpus(tuple(recordings[own[0].recording]))
            lines = render(own, format, corpus=part, tier=tier, keep_tiers=keep_tiers, path=path)
            if path is None:
                emit(lines)
            elif copy := write_keeping(path, lines, among_recordings=has_recordings(path.parent)):
                say(f"warning: {path}: the file that had this name is kept as {copy.name}.")
        except InputError as error:
            if len(by_file) == 1:
                raise
            failures.append(error.problem)
    return failures
