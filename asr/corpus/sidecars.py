"""Audio with a `.txt`, `.lab`, `.TextGrid` or `.eaf` beside each file. A sub-folder is a speaker."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.corpus.annotations import annotated_corpus, annotation_file
from asr.corpus.captions import are_captions, read_captions
from asr.corpus.collector import Collector
from asr.corpus.folders import Stems, is_audio, lossless_first
from asr.corpus.ids import recording_names
from asr.corpus.labels import without_times
from asr.corpus.records import Utterance
from asr.errors import Problem
from asr.files.keeping import is_our_output
from asr.files.text import text_suffix, unpacked_name

SIDECAR_SUFFIXES = (".lab", ".txt", ".textgrid", ".eaf")  # in order of preference

_DOCUMENTS = ("readme", "license", "licence", "copying", "lexicon")


def pair_sidecars(files: Sequence[Path]) -> dict[Path, Path | None]:
    """Each audio file among `files`, and its transcript if it has one: `a.txt` or `a.wav.txt` for `a.wav`.

    What the user wrote comes before what an earlier command left beside it.
    """
    candidates = [path for path in files if text_suffix(path) in SIDECAR_SUFFIXES]
    rivals = Counter(unpacked_name(path).with_suffix("") for path in candidates)

    def preference(path: Path) -> tuple[bool, int]:
        is_ours = rivals[unpacked_name(path).with_suffix("")] > 1 and is_our_output(path)
        return is_ours, SIDECAR_SUFFIXES.index(text_suffix(path))

    texts: dict[Path, list[Path]] = defaultdict(list)
    for path in sorted(candidates, key=preference):
        texts[path.parent].append(path)
    stems = defaultdict(lambda: Stems([]), {folder: Stems(paths) for folder, paths in texts.items()})
    return {
        audio: stems[audio.parent].find(audio.name) or stems[audio.parent].find(audio.stem)
        for audio in filter(is_audio, files)
    }


def read_sidecars(folder: Path, files: Sequence[Path], collector: Collector) -> None:
    """Adds to the `collector` the audio among `files`, which lie under `folder`, with its transcripts."""
    pairs = pair_sidecars(files)
    paired = {unpacked_name(text).with_suffix("") for text in pairs.values() if text}
    orphans = [
        path
        for path in files
        if text_suffix(path) in SIDECAR_SUFFIXES
        and unpacked_name(path).with_suffix("") not in paired
        and not path.stem.lower().startswith(_DOCUMENTS)
    ]
    if not pairs and not collector.need_audio:
        pairs = pair_sidecars([*orphans, *(unpacked_name(path).with_suffix(".wav") for path in orphans)])
    elif collector.need_words:
        for path in orphans:
            collector.note(path, "no audio file beside it has this name, so it is not used.")

    best = {text: audio for audio in reversed(lossless_first(pairs)) if (text := pairs[audio])}
    for audio, text in list(pairs.items()):
        if text and best[text] != audio:
            collector.note(audio, f"shares {text.name} with {best[text].name}, which is used instead.")
            del pairs[audio]

    names = recording_names(pairs)
    remarks: list[Problem] = []
    for audio, text in pairs.items():
        name = names[audio]
        speaker = "-".join(audio.parent.relative_to(folder).parts) or name
        whole = Utterance(name, audio, speaker, None, name, source=str(text or audio))
        utterances = [] if text and collector.need_words else [whole]
        if text:
            with collector.item(text, optional=not collector.need_words):
                utterances = _transcribed(whole, text, collector, remarks)
        for utterance in utterances:
            collector.add(utterance)
    if collector.need_words:
        collector.warnings += _each_once(remarks)


def text_lines(path: Path, lines: Sequence[str]) -> list[str]:
    """What is said in the `lines` of the plain text, label file or captions at `path`. Raises FormatError."""
    if text_suffix(path) in (".srt", ".vtt") or are_captions(lines):
        return read_captions(lines)
    return without_times(lines)


def _transcribed(
    whole: Utterance, text: Path, collector: Collector, remarks: list[Problem]
) -> list[Utterance]:
    lines = list(collector.read(text))
    if file := annotation_file(text, lines, collector.encoding, whole):
        # To recognise or score a recording, its words tier is the reference, and does not cut it up.
        found = annotated_corpus(file, lines, timed_words=collector.need_words and collector.need_audio)
        remarks += found.warnings
        return list(found.utterances)
    return [replace(whole, words=tuple(" ".join(text_lines(text, lines)).split()))]


def _each_once(problems: Sequence[Problem]) -> list[Problem]:
    """A corpus's files are mostly made from one template, and so draw the same remark."""
    sources = defaultdict(list)
    for problem in problems:
        sources[problem.message].append(problem.source)
    return [
        Problem(first, f"{message} The same holds for {len(others)} more." if others else message)
        for message, (first, *others) in sources.items()
    ]
