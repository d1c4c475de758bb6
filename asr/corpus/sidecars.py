"""A folder of audio with a `.txt`, `.lab` or `.TextGrid` beside each file. A sub-folder is a speaker."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.corpus.collector import Collector
from asr.corpus.folders import Stems, is_audio, lossless_first
from asr.corpus.ids import recording_names
from asr.corpus.records import Utterance
from asr.corpus.textgrids import textgrid_utterances
from asr.files.text import text_suffix, unpacked_name

SIDECAR_SUFFIXES = (".lab", ".txt", ".textgrid")  # in order of preference

_TIMED_LINE = re.compile(r"(\d{1,15})\s+(\d{1,15})\s+(\S.*)")
_PAUSES = ("sil", "sp", "pau", "<s>", "</s>")
_DOCUMENTS = ("readme", "license", "licence", "copying", "lexicon")


def pair_sidecars(files: Sequence[Path]) -> dict[Path, Path | None]:
    """Each audio file, and its transcript's file if it has one: `a.txt` or `a.wav.txt` for `a.wav`."""
    texts: dict[Path, list[Path]] = defaultdict(list)
    for suffix in SIDECAR_SUFFIXES:
        for path in files:
            if text_suffix(path) == suffix:
                texts[path.parent].append(path)
    stems = defaultdict(lambda: Stems([]), {folder: Stems(paths) for folder, paths in texts.items()})
    return {
        audio: stems[audio.parent].find(audio.name) or stems[audio.parent].find(audio.stem)
        for audio in filter(is_audio, files)
    }


def read_sidecars(folder: Path, files: Sequence[Path], collector: Collector) -> None:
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
    for audio, text in pairs.items():
        name = names[audio]
        speaker = "-".join(audio.parent.relative_to(folder).parts) or name
        whole = Utterance(name, audio, speaker, None, name, source=str(text or audio))
        utterances = [] if text and collector.need_words else [whole]
        if text:
            with collector.item(text, optional=not collector.need_words):
                utterances = _transcribed(whole, text, collector)
        for utterance in utterances:
            collector.add(utterance)


def _transcribed(whole: Utterance, text: Path, collector: Collector) -> list[Utterance]:
    lines = list(collector.read(text))
    if text_suffix(text) == ".textgrid":
        return textgrid_utterances(whole, lines)
    return [replace(whole, words=_words([line.strip() for line in lines if line.strip()]))]


def _words(lines: list[str]) -> tuple[str, ...]:
    """Drops the times from HTK's and TIMIT's `start end label` lines, but not the digits from "0 1 2"."""
    timed = [found for line in lines if (found := _TIMED_LINE.fullmatch(line))]
    if (
        lines
        and len(timed) == len(lines)
        and all(int(found[1]) <= int(found[2]) for found in timed)
        and int(timed[-1][2]) >= 4000
        and (len(timed) > 1 or timed[0][1] == "0")
    ):
        return tuple(word for found in timed for word in found[3].split() if word not in _PAUSES)
    return tuple(" ".join(lines).split())
