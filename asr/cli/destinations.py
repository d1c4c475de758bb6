"""Which file each recording's words go to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from asr.cli.terminal import emit
from asr.corpus import Corpus, file_names
from asr.errors import InputError, Problem
from asr.files.atomic import check_not_inputs, check_writable
from asr.formats import FORMATS, format_for, render
from asr.results import Transcript


def files_for(
    corpus: Corpus, format: str, output: str | None, inputs: Iterable[Path | None]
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
    check_not_inputs(files.values(), [*inputs, *corpus.files()])
    for folder in {path.parent for path in files.values() if not path.exists()}:
        check_writable(folder)
    return files


def write_to(files: Mapping[str, Path], transcripts: Iterable[Transcript], format: str) -> list[Problem]:
    """Of several files, those that could not be written are returned."""
    by_file = defaultdict(list)
    for transcript in transcripts:
        by_file[files.get(transcript.recording)].append(transcript)
    failures = []
    for path, own in by_file.items():
        try:
            emit(render(own, format), path)
        except InputError as error:
            if len(by_file) == 1:
                raise
            failures.append(error.problem)
    return failures
