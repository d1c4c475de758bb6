"""Which file each recording's words go to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from asr.atomic import check_writable
from asr.cli.terminal import emit
from asr.corpus import Corpus, file_names
from asr.errors import InputError
from asr.formats import FORMATS, format_for, render
from asr.results import Transcript


def files_for(
    corpus: Corpus, format: str, output: str | None, inputs: Iterable[Path] = ()
) -> dict[str, Path]:
    """By recording; nowhere is standard output. What could not be written is refused before the work."""
    render([], format)
    recordings = list(dict.fromkeys(utterance.recording for utterance in corpus.utterances))
    several = FORMATS[format].one_recording and len(recordings) > 1
    if several and (output is None or Path(output).is_file() or format_for(output)):
        raise InputError(
            "--output", f"a {format} file holds one recording. Name a folder, for one file each."
        )
    if output is None:
        return {}
    files = dict.fromkeys(recordings, Path(output))
    if several or output.endswith("/") or Path(output).is_dir():
        files = {
            key: Path(output, name + FORMATS[format].suffix) for key, name in file_names(recordings).items()
        }
    if existing := {path.resolve() for path in set(files.values()) if path.exists()}:
        read = {*inputs, *(path for own in corpus.utterances for path in (own.audio, Path(own.source)))}
        for path in existing & {path.resolve() for path in read}:
            raise InputError(path, "is one of the inputs, and would be overwritten. Name another output.")
    for folder in {path.parent for path in files.values() if not path.exists()}:
        check_writable(folder)
    return files


def write_to(files: Mapping[str, Path], transcripts: Iterable[Transcript], format: str) -> None:
    by_file = defaultdict(list)
    for transcript in transcripts:
        by_file[files.get(transcript.recording)].append(transcript)
    for path, own in by_file.items():
        emit(render(own, format), path)
