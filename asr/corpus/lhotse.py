"""Lhotse's manifests: cuts, or supervisions with the recordings beside them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from asr.corpus.collector import Collector
from asr.corpus.fields import parse_gender, parse_offset, parse_time
from asr.corpus.kaldi import listed_recording
from asr.corpus.manifests import Entry, entries, names_audio, text_of
from asr.corpus.records import Utterance
from asr.corpus.rows import first_of_each_id
from asr.errors import InputError
from decoder import FormatError

_HARMLESS_TRANSFORMS = ("Resample", "Volume")
_REMEDY = "Write the manifest again with Lhotse."


def is_lhotse(entry: Entry) -> bool:
    """Whether a manifest's first `entry` is a cut, a supervision or a recording."""
    return "id" in entry and (_is_cut(entry) or _is_recording(entry) or _is_supervision(entry))


def supervisions_beside(path: Path) -> Path | None:
    """The file that goes with the recordings at `path`, if there is one."""
    return _beside(path, "recordings", "supervisions")


def read_lhotse(path: Path, first: Entry, collector: Collector) -> None:
    """Adds to `collector` the utterances of the manifest at `path`, whose `first` entry tells its kind."""
    if _is_recording(first) and (supervisions := supervisions_beside(path)):
        path, first = supervisions, {}
    recordings = None if _is_cut(first) or _is_recording(first) else _recordings(path, collector)
    found = []
    for number, entry in entries(path, collector):
        with collector.item(path, number):
            if recordings is not None:
                own = [_utterance(entry, recordings.get(_text(entry, "recording_id")), 0, path, collector)]
            elif _is_cut(entry):
                own = _of_cut(entry, path, collector)
            else:
                own = [_utterance({"id": entry.get("id")}, entry, 0, path, collector)]
            found += [replace(utterance, source=str(path), line=number) for utterance in own]
    # A supervision recurs in every cut that it overlaps.
    for utterance in first_of_each_id(dict.fromkeys(found), path, collector):
        collector.add(utterance)


def _is_cut(entry: Entry) -> bool:
    return "supervisions" in entry or str(entry.get("type")).endswith("Cut")


def _is_recording(entry: Entry) -> bool:
    return "sources" in entry


def _is_supervision(entry: Entry) -> bool:
    """Other manifests may have a `recording_id` too, beside the name of a file."""
    return entry.keys() >= {"recording_id", "start", "duration"} and not names_audio(entry)


def _beside(path: Path, kind: str, other_kind: str) -> Path | None:
    before, found, after = path.name.rpartition(kind)
    other = path.with_name(f"{before}{other_kind}{after}")
    return other if found and other.is_file() else None


def _recordings(supervisions: Path, collector: Collector) -> dict[str | None, Entry]:
    if path := _beside(supervisions, "supervisions", "recordings"):
        return {text_of(entry.get("id")): entry for _, entry in entries(path, collector)}
    if collector.need_audio:
        raise InputError(
            supervisions,
            'found no recordings for these supervisions. Put them beside it, with "recordings" for '
            '"supervisions" in the name, or give a manifest of cuts.',
        )
    return {}


def _of_cut(cut: Entry, path: Path, collector: Collector) -> list[Utterance]:
    recording = cut.get("recording")
    if "tracks" in cut or (collector.need_audio and not isinstance(recording, dict)):
        raise FormatError(
            "this cut is mixed or padded, or has no recording. Save its audio with Lhotse first."
        )
    recording = recording if isinstance(recording, dict) else None
    if supervisions := _objects(cut, "supervisions"):
        start = parse_time(_text(cut, "start"))
        return [_utterance(each, recording, start, path, collector) for each in supervisions]
    return [_utterance(cut, recording, 0, path, collector)]


def _utterance(
    segment: Entry, recording: Entry | None, cut_start: float, path: Path, collector: Collector
) -> Utterance:
    """Of a supervision, or of a cut that has none."""
    if recording is not None:
        whole = _whole(recording, segment.get("channel"), path, collector)
    elif collector.need_audio:
        raise FormatError(
            f'there is no recording "{_text(segment, "recording_id")}". Add it to the recordings.'
        )
    else:
        name = text_of(segment.get("recording_id")) or _text(segment, "id")
        whole = Utterance(name, Path(name), name, None, name)
    if "start" in segment:
        start = cut_start + parse_offset(_text(segment, "start"))
        end = start + parse_time(_text(segment, "duration"))
        whole = replace(whole, start=round(max(start, 0), 6), end=round(max(end, 0), 6))
    text = text_of(segment.get("text"))
    return replace(
        whole,
        id=_text(segment, "id"),
        speaker=text_of(segment.get("speaker")) or whole.speaker,
        words=None if text is None else tuple(text.split()),
        gender=parse_gender(text_of(segment.get("gender")) or ""),
    )


def _whole(recording: Entry, channel: Any, path: Path, collector: Collector) -> Utterance:
    """The file or command that has the `channel`, or the first of a list of them."""
    name, sources = _text(recording, "id"), _objects(recording, "sources")
    if any(each.get("name") not in _HARMLESS_TRANSFORMS for each in _objects(recording, "transforms")):
        raise FormatError(f'"{name}" is changed as it is read, as by speed perturbation. Use the original.')
    wanted = channel if isinstance(channel, list) else [] if channel is None else [channel]
    for source in sources:
        channels = source.get("channels")
        if isinstance(channels, list) and (not wanted or wanted[0] in channels):
            break
    else:
        raise FormatError(f'"{name}" has no source for this channel. {_REMEDY}')
    if source.get("type") not in ("file", "command") and collector.need_audio:
        raise FormatError(f'the audio of "{name}" is not in a file of its own. Save it as one with Lhotse.')
    place = text_of(source.get("source")) or name
    command = source.get("type") == "command"
    whole = listed_recording(name, f"{place.removesuffix('|')} |" if command else place, path, collector)
    if not wanted or all(each in wanted for own in sources for each in _list(own, "channels")):
        return whole
    side = str(wanted[0])
    side = chr(ord("A") + int(side)) if side.isdecimal() and len(side) == 1 else side
    index = channels.index(wanted[0]) if len(channels) > 1 else whole.channel
    return replace(whole, channel=index, channel_name=side, speaker=f"{name}-{side}")


def _text(entry: Entry, key: str) -> str:
    if not (text := text_of(entry.get(key))):
        raise FormatError(f'"{key}" is missing. {_REMEDY}')
    return text


def _list(entry: Entry, key: str) -> list[Any]:
    found = entry.get(key) or []
    if not isinstance(found, list):
        raise FormatError(f'"{key}" is not a list. {_REMEDY}')
    return found


def _objects(entry: Entry, key: str) -> list[Entry]:
    found = _list(entry, key)
    if not all(isinstance(each, dict) for each in found):
        raise FormatError(f'"{key}" is not a list of objects. {_REMEDY}')
    return found
