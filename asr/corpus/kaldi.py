"""Kaldi data folders: `wav.scp`, and any of `text`, `utt2spk`, `segments` and the other lists."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from asr.corpus.calls import is_call
from asr.corpus.collector import Collector, Row
from asr.corpus.fields import parse_channel, parse_gender, parse_span, parse_weight
from asr.corpus.folders import is_file
from asr.corpus.ids import composed
from asr.corpus.records import Utterance
from asr.errors import InputError
from decoder import FormatError

# Commands that only decode one file, with their words joined by NUL so that a path may hold spaces.
_FILE = r"\0(?P<file>[^-\0][^\0]*)"
_DECODING_COMMANDS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"cat{_FILE}",
        rf"flac(?:\0(?:-[cdsf]+|--(?:decode|stdout|silent|totally-silent)))+{_FILE}",
        rf"sph2pipe(?:\0-p|\0-f\0(?:wav|rif)|\0-c\0(?P<channel>[12]))*{_FILE}",
        rf"sox{_FILE}(?:\0-[rb]\0\d+k?|\0-c\0(?:1)|\0-t\0wav|\0-e\0signed(?:-integer)?)+\0-",
    )
)
_SHELL_SYNTAX = re.compile(r"[|;&<>$`*?]")
_ARCHIVE = re.compile(r"\.ark:\d+$")


def kaldi_list(folder: Path, name: str) -> Path | None:
    """Windows editors add `.txt` to a name without a suffix, and large lists get compressed."""
    return next(filter(is_file, (folder / f"{name}{suffix}" for suffix in ("", ".gz", ".xz", ".txt"))), None)


@dataclass(frozen=True)
class _List:
    path: Path
    rows: dict[str, Row]

    def text(self, key: str) -> str:
        return self.rows[key].text if key in self.rows else ""


def read_kaldi(folder: Path, collector: Collector) -> None:
    def read(name: str) -> _List:
        path = kaldi_list(folder, name)
        return _List(path or folder / name, collector.rows(path) if path else {})

    recordings, segments, texts, weights = map(read, ("wav.scp", "segments", "text", "utt2weight"))
    if collector.need_words and not texts.rows:
        raise InputError(texts.path, "is missing or empty. Write `utterance-id words` on each line.")
    speakers, genders = _read_speakers(read("utt2spk"), read("spk2utt")), read("spk2gender")
    sides = read("reco2file_and_channel")

    wholes: dict[str, Utterance] = {}
    for name, row in recordings.rows.items():
        with collector.item(recordings.path, row.line):
            wholes[name] = _on_side(listed_recording(name, row.text, recordings.path, collector), sides)

    listing = segments if segments.rows else recordings if recordings.rows else texts
    for name, row in listing.rows.items():
        with collector.item(listing.path, row.line):
            recording, *place = _segment_fields(row) if listing is segments else [name]
            if recording not in recordings.rows:
                if collector.need_audio:
                    raise FormatError(f'"{recording}" is not in wav.scp. Add its audio there.')
                wholes[recording] = _on_side(Utterance(name, folder / name, name, None, recording), sides)
            if recording not in wholes:  # its line of wav.scp has been reported
                continue
            utterance = replace(
                _placed(wholes[recording], place),
                id=name,
                speaker=speakers.get(name, recording),
                words=tuple(texts.text(name).split()) if name in texts.rows else None,
                gender=parse_gender(genders.text(speakers.get(name, recording))),
                weight=_weight(name, weights),
                source=str((texts if name in texts.rows else listing).path),
                line=texts.rows.get(name, row).line,
            )
            if speakers and name not in speakers:
                collector.warnings.append(
                    utterance.problem("is not in utt2spk, so its recording is its speaker.")
                )
            collector.add(utterance)
    for name, row in texts.rows.items():
        if name not in listing.rows:
            message = f'"{name}" is not in {listing.path.name}. Add its audio there, or remove the line.'
            collector.leave_out(texts.path, message, row.line)


def _segment_fields(row: Row) -> list[str]:
    if len(fields := composed(row.text).split()) not in (3, 4):
        raise FormatError("wrong number of fields. Write: utterance recording start end")
    return fields


def _read_speakers(utt2spk: _List, spk2utt: _List) -> dict[str, str]:
    if utt2spk.rows:
        return {name: composed(row.text) for name, row in utt2spk.rows.items() if row.text}
    return {name: speaker for speaker, row in spk2utt.rows.items() for name in composed(row.text).split()}


def _weight(name: str, weights: _List) -> float:
    try:
        return parse_weight(weights.text(name))
    except FormatError as error:
        raise InputError(weights.path, error.message, weights.rows[name].line) from error


def listed_recording(name: str, value: str, scp: Path, collector: Collector) -> Utterance:
    """The whole recording `name`, whose `value` in the list `scp` is a file, or a command and a bar."""
    channel = None
    if not value:
        raise FormatError(f'"{name}" has no audio. Write the id, then the path of its file.')
    if value.endswith("|"):
        command = value[:-1].strip()
        decoded = _decoded_file(command)
        if decoded is None:
            if not collector.run_commands and collector.need_audio:
                raise FormatError(
                    f'"{name}" is a shell command, which was not run. If you trust it: `run_commands=True`'
                )
            return Utterance(name, scp, name, None, name, command=command)
        value, channel = decoded
    elif _ARCHIVE.search(value) and collector.need_audio:
        raise FormatError(f'"{name}" is inside a Kaldi archive. Write it out as a file with wav-copy.')
    elif value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    # Kaldi resolves a relative path from the recipe's folder, which is usually two above the list.
    roots = [scp.parent, Path(), *list(scp.absolute().parents)[1:4]]
    audio = collector.audio(value, roots)
    return Utterance(name, audio, name, None, name, channel=channel, channel_name="AB"[channel or 0])


def _decoded_file(command: str) -> tuple[str, int | None] | None:
    """The file and channel, if all that the command does is decode them."""
    if _SHELL_SYNTAX.search(command):
        return None
    try:
        program, *arguments = shlex.split(command)
    except ValueError:
        return None
    joined = "\0".join([Path(program).name, *arguments])
    for pattern in _DECODING_COMMANDS:
        if found := pattern.fullmatch(joined):
            channel = found.groupdict().get("channel")
            return found["file"], int(channel) - 1 if channel else None
    return None


def _on_side(whole: Utterance, sides: _List) -> Utterance:
    """Applies reco2file_and_channel, which gives the names that STM and CTM files use."""
    if whole.recording not in sides.rows:
        return whole
    row = sides.rows[whole.recording]
    if len(fields := row.text.split()) != 2:
        raise InputError(sides.path, "wrong number of fields. Write: recording file channel", row.line)
    channel = parse_channel(fields[1]) if is_call(whole) else whole.channel
    return replace(whole, recording=fields[0], channel_name=fields[1], channel=channel)


def _placed(whole: Utterance, place: list[str]) -> Utterance:
    """Applies a segment's start and end, and its channel, which Kaldi counts from 0."""
    if not place:
        return whole
    start, end = parse_span(place[0], place[1])
    if len(place) == 2:
        return replace(whole, start=start, end=end)
    if place[2] not in tuple("01234567"):
        raise FormatError(f'"{place[2][:40]}" is not a channel. Write 0 for the first, 1 for the second.')
    return replace(whole, start=start, end=end, channel=int(place[2]), channel_name="ABCDEFGH"[int(place[2])])
