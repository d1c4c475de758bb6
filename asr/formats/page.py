"""One HTML page to look at words and listen to them. It holds its audio, and fetches nothing."""

import base64
import hashlib
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import pairwise

import numpy as np
import soundfile

from asr.files.audio import SampleSource
from asr.formats.sources import Source
from asr.formats.templates import filled_template
from asr.formats.tiers import flag_label, voices
from asr.results import Flag, Phone, Seconds, Transcript, Word

RATE = 16000
PEAKS_A_SECOND = 400
COMPRESSION = 0.8  # of Vorbis: 14 MB an hour. Opus is a quarter smaller, and takes twenty times as long.
PARAGRAPH_PAUSE: Seconds = 1.0
LONGEST_PARAGRAPH = 120  # words
DOUBTFUL = 0.5  # confidence


@dataclass(frozen=True)
class _Paragraph:
    voice: int
    start: Seconds
    score: float | None
    items: Sequence[Word | Flag]


def write_page(transcripts: Sequence[Transcript], source: Source = Source()) -> Iterator[str]:
    """The `transcripts` of the recording `source`. Without its audio, the page has the words alone."""
    audio, peaks, seconds = _encoded(source.sound) if source.sound else (b"", b"", 0.0)
    speakers = [voice for voice in voices(transcripts, source) if voice.transcripts]
    paragraphs = sorted(
        (
            paragraph
            for number, voice in enumerate(speakers)
            for transcript in voice.transcripts
            for paragraph in _paragraphs(transcript, number)
        ),
        key=lambda paragraph: paragraph.start,
    )
    items = [(paragraph.voice, item) for paragraph in paragraphs for item in paragraph.items]
    words = [item for _, item in items if isinstance(item, Word)]
    data = {
        "seconds": max([seconds, 0.001, *(float(own.end) for own in transcripts)]),
        "peaks": _base64(peaks),
        "peaksASecond": PEAKS_A_SECOND,
        "doubtful": DOUBTFUL,
        "voices": [voice.name for voice in speakers],
        "items": [{"voice": voice, **_fields(item)} for voice, item in items],  # in the order of the text
    }
    script = files("asr.formats").joinpath("page.js").read_text(encoding="utf-8")
    page = filled_template(
        "asr.formats",
        "page.html",
        source.audio.name if source.audio else next((own.recording for own in transcripts), "Transcript"),
        audio=_base64(audio),
        data=data,
        paragraphs=paragraphs,
        word_count=len(words),
        flag_count=len(items) - len(words),
        doubt_count=sum(word.confidence is not None and word.confidence < DOUBTFUL for word in words),
        clock=_clock,
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    yield from page.split("\n")


def _encoded(sound: SampleSource) -> tuple[bytes, bytes, Seconds]:
    """Ogg Vorbis, the waveform's peaks from 0 to 255, and the length."""
    encoded, step = io.BytesIO(), RATE // PEAKS_A_SECOND
    peaks, rest, count = [np.zeros(0, dtype=np.float32)], np.zeros(0, dtype=np.float32), 0
    with soundfile.SoundFile(
        encoded, "w", RATE, 1, "VORBIS", format="OGG", compression_level=COMPRESSION
    ) as file:
        for block in sound.blocks(RATE):
            for first in range(0, len(block), RATE):  # libsndfile's encoder crashes on long blocks
                file.write(block[first : first + RATE].clip(-1, 1))
            samples, count = np.concatenate([rest, block]), count + len(block)
            whole, rest = np.split(samples, [len(samples) // step * step])
            peaks.append(np.abs(whole).reshape(-1, step).max(axis=1))
    levels = np.concatenate(peaks)
    loud = max(float(np.percentile(levels, 99.9)), 1e-3) if len(levels) else 1.0  # a click sets no scale
    return encoded.getvalue(), (255 * np.minimum(levels / loud, 1)).astype(np.uint8).tobytes(), count / RATE


def _paragraphs(transcript: Transcript, voice: int) -> list[_Paragraph]:
    """Short ones, so that a browser lays out only those that it shows."""
    items: list[Word | Flag] = [*transcript.flags, *transcript.words]
    items.sort(key=lambda item: item.start)
    breaks = [0]
    for at, (before, item) in enumerate(pairwise(items), 1):
        if item.start - before.end >= PARAGRAPH_PAUSE or at - breaks[-1] >= LONGEST_PARAGRAPH:
            breaks.append(at)
    return [
        _Paragraph(voice, items[first].start, None if first else transcript.score, items[first:last])
        for first, last in pairwise([*breaks, len(items)])
        if first < last
    ]


def _fields(item: Word | Phone | Flag) -> dict[str, object]:
    fields: dict[str, object] = {"start": round(float(item.start), 3), "end": round(float(item.end), 3)}
    if isinstance(item, Flag):
        return fields | {"text": flag_label(item), "flag": True}
    fields["text"] = item.text
    if item.confidence is not None:
        fields["confidence"] = round(float(item.confidence), 2)
    if isinstance(item, Word):
        fields["phones"] = [_fields(phone) for phone in item.phones]
    return fields


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _clock(time: Seconds) -> str:
    minutes, seconds = divmod(max(0, int(time)), 60)
    return f"{minutes}:{seconds:02}"
