"""Decoding a sound track with FFmpeg's libraries, for video and for all that libsndfile cannot read."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

import av
import numpy as np

from frontend.arrays import FloatArray
from frontend.errors import GREAT_SHARE, SLIGHT_SECONDS, AudioError, check_track, truncated, unknown_format
from frontend.timeline import TimedFrame, delay_warnings, placed

# Formats that hold their own data. FFmpeg's playlists would open other files and addresses.
FORMATS = (
    "mov,matroska,avi,asf,flv,mpeg,mpegts,mxf,nut,rm,dv,wtv,ogg,caf,wav,w64,aiff,au,nistsphere,voc,sox,ircam,"
    "aac,loas,ac3,eac3,dts,truehd,mp3,flac,wv,ape,tta,tak,shn,mpc,mpc8,dsf,xwma,oma,amr,qcp,dss,gsm,g722,sln"
)
STATED_LENGTHS = ("MOV", "ASF", "CAF", "WAV", "WV", "APE", "TTA", "MXF")  # others guess from a bit rate
BROADCASTS = ("MPEG", "MPEGTS", "OGG")
LONG_SEARCH = {"analyzeduration": "600000000", "probesize": "500000000"}  # microseconds and bytes
SLIGHT_OFFSET = 0.02  # seconds; tracks that begin this close begin together
LONGEST_PRIMING = 0.15  # seconds that a decoder swallows before its first frame


class Track:
    """Sound track `number` of a `stream`, counted from 1, or the default one. `stack` closes it.

    What is wrong but can be survived is added to `warnings`.
    """

    def __init__(self, stream: BinaryIO, number: int | None, stack: ExitStack, warnings: list[str]) -> None:
        self._warnings = warnings
        self._file = _opened(stream, stack, {})
        tracks = self._file.streams.audio
        if not tracks or not all(map(_is_described, tracks)):  # a broadcast's sound may begin late
            self._file = _opened(stream, stack, LONG_SEARCH)
        self._track = _chosen(self._file.streams.audio, number, warnings)
        self.rate: int = self._track.rate
        self.channels: int = self._track.channels
        self.format: str = self._file.format.name.split(",")[0].upper()
        self._layout = self._track.layout
        self._tick = float(self._track.time_base)
        self._file_start = (self._file.start_time or 0) / av.time_base
        start = self._track.start_time
        self._offset = 0.0 if start is None else start * self._tick - self._file_start
        self._lost = 0.0  # seconds of bad packets

    @property
    def length(self) -> int | None:
        """Samples from the file's start to the track's end, where the header knows."""
        of_all_tracks = self.format == "ASF" and len(self._file.streams) > 1
        if self.format not in STATED_LENGTHS or of_all_tracks or (self._track.duration or 0) <= 0:
            return None
        return round((_unless_slight(self._offset) + float(self._track.duration) * self._tick) * self.rate)

    def blocks(self, rate: int, size: int, position: int) -> Iterator[FloatArray]:
        """[samples, channels] at `rate` from sample `position` on, in blocks of at most `size`. Call once.

        Decodes from the start: seeking in these containers is not exact to the sample.
        """
        length = 0
        for block in self._played(rate, size):
            if position < length + len(block):
                yield block[max(0, position - length) :]
            length += len(block)
        if self._lost and (not length or self._lost > max(SLIGHT_SECONDS, GREAT_SHARE * length / rate)):
            raise truncated()

    def _played(self, rate: int, size: int) -> Iterator[FloatArray]:
        converter = _Converter(self._layout, self.channels, rate, size)
        try:
            for shift, frame in placed(self._frames(), self.format in BROADCASTS, self._warnings):
                if shift:
                    yield from converter.shift(round(shift * rate))
                yield from converter.add(frame.content)
            yield from converter.drain()
        except AudioError:
            raise
        except (av.FFmpegError, ValueError) as error:
            raise truncated() from error

    def _frames(self) -> Iterator[TimedFrame]:
        """Those that can be decoded."""
        decoder, tick = self._track.codec_context, self._tick
        first_pts, zero, end, damaged, warned = None, None, 0.0, False, False
        for packet in self._packets():
            if first_pts is None and packet is not None:
                first_pts = packet.pts
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                frames, damaged = [], True
                self._lost += max(packet.duration or 1, 1) * tick if packet is not None else 0
                if not warned:
                    self._warnings.append(
                        f"has packets that cannot be decoded, the first at {end:.2f} s. Their sound is lost."
                    )
                    warned = True
            for frame in frames:
                pts, seconds = frame.pts, frame.samples / frame.rate
                if zero is None and pts is not None:
                    zero = self._file_start if damaged else self._clock_zero(pts, first_pts)
                time = None if pts is None or zero is None else pts * tick - zero
                yield TimedFrame(time, seconds, damaged, frame)
                end, damaged = (end if time is None else time) + seconds, False

    def _packets(self) -> Iterator[Any]:
        """Ends with None, which drains the decoder. An empty packet would do so too early."""
        last = None
        try:
            for packet in self._file.demux(self._track):
                if packet.size:
                    last = packet
                    yield packet
        except IndexError:  # PyAV's, at the end of a file in which another track appeared on the way
            pass
        except av.FFmpegError as error:
            if last is None or last.pts is None or not last.pos:
                raise truncated() from error
            reached = last.pts * self._tick - self._file_start
            self._lost += max(0, reached * (self._file.size / (last.pos + last.size) - 1))
            self._warnings.append(f"is damaged at {reached:.2f} s, and cannot be read further.")
        yield None

    def _clock_zero(self, pts: int, first_packet_pts: int | None) -> float:
        """The timestamp, in seconds, at which a player's clock shows 0, given the first frame's `pts`."""
        time, offset = pts * self._tick, _unless_slight(self._offset)
        if abs(time - self._file_start - self._offset) > LONGEST_PRIMING:
            return float(self._file_start)
        codec = self._track.codec_context.name
        if codec.startswith("wma") or (pts == first_packet_pts and not offset):
            self._warnings += delay_warnings(codec, self.rate)
        return time - offset


class _Converter:
    """Turns frames into blocks of floats, with one layout and rate whatever the frames have."""

    def __init__(self, layout: Any, channels: int, rate: int, size: int) -> None:
        self._layout, self._channels, self._rate, self._size = layout, channels, rate, size
        self._overlap = 0  # samples still to drop
        self._start()

    def add(self, frame: Any) -> list[FloatArray]:
        frame.pts = None  # the queue would insist that frames follow on exactly
        try:
            self._queue.write(frame)
        except ValueError:  # the rate or the channels have changed, as in a broadcast
            blocks = self.drain()
            self._queue.write(frame)
            return blocks
        return self._converted(self._queue.read()) if self._queue.samples >= self._size else []

    def shift(self, samples: int) -> Iterator[FloatArray]:
        """Puts silence before the next frame, or (below 0) drops the beginning of what follows."""
        yield from self.drain()
        gap = samples - self._overlap
        self._overlap = max(0, -gap)
        for done in range(0, gap, self._size):
            yield np.zeros((min(self._size, gap - done), self._channels), dtype=np.float32)

    def drain(self) -> list[FloatArray]:
        blocks = self._converted(self._queue.read()) if self._queue.samples else []
        blocks += self._converted(None)
        self._start()
        return blocks

    def _start(self) -> None:
        self._queue = av.AudioFifo()  # converting frames one by one costs as much as decoding them
        self._resampler = av.AudioResampler("flt", self._layout, self._rate, self._size)

    def _converted(self, frame: Any) -> list[FloatArray]:
        blocks = []
        for floats in self._resampler.resample(frame):
            block = np.asarray(floats.to_ndarray(), dtype=np.float32).reshape(-1, self._channels)
            blocks.append(block[self._overlap :])
            self._overlap = max(0, self._overlap - len(block))
        return blocks


def _unless_slight(offset: float) -> float:
    return offset if offset > SLIGHT_OFFSET else 0.0


def _opened(stream: BinaryIO, stack: ExitStack, options: dict[str, str]) -> Any:
    stream.seek(0)
    options = {"format_whitelist": FORMATS, **options}
    try:
        return stack.enter_context(av.open(stream, "r", container_options=options, metadata_errors="ignore"))
    except (av.FFmpegError, OSError) as error:
        raise unknown_format() from error


def _is_described(track: Any) -> bool:
    return bool(track.codec_context and track.rate and track.channels and track.time_base)


def _chosen(tracks: Any, number: int | None, warnings: list[str]) -> Any:
    if not tracks:
        raise AudioError("the file has no sound track. Give a recording with sound.")
    if number is None:
        usable = [index for index, track in enumerate(tracks, 1) if _is_described(track)] or [1]
        marked = [index for index in usable if tracks[index - 1].disposition & av.stream.Disposition.default]
        number = (marked or usable)[0]
        if len(tracks) > 1:
            warnings.append(
                f"has {len(tracks)} sound tracks. Track {number} is used, as a player would. "
                "Choose another with `track=`."
            )
    check_track(number, len(tracks))
    if not _is_described(tracks[number - 1]):
        raise unknown_format()
    return tracks[number - 1]
