import io
import struct
import sys

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import AudioError, AudioInfo, audio_info, read_audio, read_blocks, resample
from tests.frontend.signals import encoded, noise, tone

STEREO = np.stack([tone(440), tone(1000)], axis=1)


@pytest.fixture(params=["path", "stream"])
def source(request, tmp_path):
    """Bytes as a stream, or as a file whose name says nothing true."""

    def make(content):
        path = tmp_path / "é a.RAW"
        path.write_bytes(content)
        return path if request.param == "path" else io.BytesIO(content)

    return make


def rice(value, bits):
    return "0" * (value >> bits) + "1" + format(value % 2**bits, f"0{bits}b")


def shortened_sphere(shorts, more=""):
    """[samples, channels] by first differences and Rice codes, as Robinson's report on shorten has it."""
    count, channels = shorts.shape
    header = "".join(rice(9, 2) + rice(value, 9) for value in (5, channels, 256, 0, 0, 0))
    differences = np.diff(shorts.astype(int), axis=0, prepend=0).reshape(-1, 256, channels)
    blocks = [
        rice(1, 2) + rice(10, 3) + "".join(rice(2 * d if d >= 0 else -2 * d - 1, 11) for d in block)
        for block in differences.transpose(0, 2, 1).reshape(-1, 256).tolist()
    ]
    bits = header + "".join(blocks) + more + rice(4, 2)
    bits += "0" * (-len(bits) % 32)
    fields = (
        f"NIST_1A\n   1024\nsample_count -i {count}\nsample_n_bytes -i 2\nchannel_count -i {channels}\n"
        "sample_byte_format -s2 01\nsample_rate -i 8000\n"
        "sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    return fields.encode().ljust(1024) + b"ajkg\2" + int(bits, 2).to_bytes(len(bits) // 8, "big")


def movie(container, codec, picture=False):
    stream = io.BytesIO()
    with av.open(stream, "w", format=container) as output:
        pictures = output.add_stream("mpeg4", rate=1, width=16, height=16) if picture else None
        if codec:
            track = output.add_stream(codec, rate=16000, layout="stereo")
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(STEREO.T), "fltp", "stereo")
            frame.rate, frame.pts = 16000, 0
            output.mux(track.encode(frame) + track.encode(None))
        if pictures:
            output.mux(pictures.encode(av.VideoFrame(16, 16, "yuv420p")) + pictures.encode(None))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("container", "subtype", "tolerance"),
    [
        *(("WAV", subtype, 1e-4) for subtype in ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]),
        *(("WAV", subtype, 0.02) for subtype in ["PCM_U8", "ULAW", "ALAW"]),
        *((container, "PCM_16", 1e-4) for container in ["WAVEX", "RF64", "FLAC", "AIFF", "NIST"]),
        ("NIST", "ULAW", 0.02),
        ("OGG", "VORBIS", 0.05),
        ("OGG", "OPUS", 0.1),
        ("MP3", None, 0.05),
    ],
)
def test_every_encoding_gives_the_same_sound(source, container, subtype, tolerance):
    audio = source(encoded(STEREO, 16000, container, subtype))
    assert audio_info(audio) == AudioInfo(16000, 2, 1.0, container)
    assert_allclose(read_audio(audio, channel=1).samples[800:-800], tone(1000)[800:-800], atol=tolerance)
    part = read_audio(audio, start=0.5, end=0.75).samples
    assert_allclose(part, STEREO.mean(axis=1)[8000:12000], atol=tolerance)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_any_rate_is_resampled_without_delay(rate):
    samples = tone(seconds=9, rate=rate)
    blocks = list(read_blocks(io.BytesIO(encoded(samples, rate)), 16000))
    assert len(blocks) > 1
    for result in (np.concatenate(blocks), resample(samples, rate, 16000)):
        assert_allclose(result[400:-400], tone(seconds=9)[400:-400], atol=1e-3)


def test_mp3_has_no_glitch_between_blocks():
    content = encoded(tone(seconds=10), container="MP3")
    whole, _ = soundfile.read(io.BytesIO(content))
    assert_allclose(read_audio(io.BytesIO(content)).samples, whole, atol=1e-5)


@pytest.mark.parametrize(
    ("riff", "length"),
    [
        (0, 0),
        (36, 0),
        (2**32 - 1, 2**32 - 1),
        (0x7FFFF024, 0x7FFFF000),
        (32036, 64000),
        (1036, 1000),
        (9, 32000),
    ],
)
def test_wrong_lengths_in_a_wav_header(source, riff, length):
    content = bytearray(encoded(tone()))
    content[4:8], content[40:44] = struct.pack("<I", riff), struct.pack("<I", length)
    assert_allclose(read_audio(source(content)).samples, tone(), atol=1e-4)
    assert audio_info(source(content)).seconds == 1


@pytest.mark.parametrize("trailer", [b"LIST\4\0\0\0INFO", b"TAG" + bytes(125), b"\0"])
def test_what_follows_the_samples_is_not_sound(source, trailer):
    assert len(read_audio(source(encoded(tone()) + trailer)).samples) == 16000


def test_a_tag_after_flac_is_ignored(source):
    assert len(read_audio(source(encoded(tone(), container="FLAC") + b"TAG" + bytes(125))).samples) == 16000


@pytest.mark.parametrize("container", ["MP3", "OGG"])
def test_joined_files_are_read_to_the_end(source, container):
    content = encoded(tone(), container=container) + encoded(noise(3), container=container)
    audio = read_audio(source(content))
    assert len(audio.samples) / 16000 == pytest.approx(4, abs=0.2) and "joined" in audio.warnings[0]
    assert audio_info(source(content)).seconds == len(audio.samples) / 16000
    assert audio.samples[-20000:-4000].std() == pytest.approx(0.05, rel=0.2)


def test_flac_from_a_pipe_states_no_length():
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    content = bytearray(encoded(tone(), container="FLAC"))
    content[22:26] = bytes(4)
    assert_allclose(read_audio(Pipe(content)).samples, tone(), atol=1e-4)
    assert audio_info(Pipe(content)).seconds == 1


def test_shorten_coded_sphere(source):
    shorts = (STEREO[:1024] * 32767).astype(np.int16)
    content = shortened_sphere(shorts)
    assert audio_info(source(content)) == AudioInfo(8000, 2, 0.128, "NIST")
    assert_array_equal(read_audio(source(content), channel=1).samples * 32768, shorts[:, 1])
    with pytest.raises(AudioError, match="sph2pipe"):
        read_audio(source(content[:2000]))


def test_shorten_decodes_no_more_than_its_header_states():
    shorts = np.zeros((256, 1), dtype=np.int16)
    long_blocks, silent_block = rice(5, 2) + rice(25, 2) + rice(1 << 24, 25), rice(8, 2)
    with pytest.raises(AudioError, match="far more than its header states"):
        read_audio(io.BytesIO(shortened_sphere(shorts, long_blocks + 4 * silent_block)))
    boastful = shortened_sphere(shorts).replace(b"-i 256\n", b"-i 99999999\n").replace(b"     ajkg", b"ajkg")
    with pytest.raises(AudioError, match="cannot be right"):
        audio_info(io.BytesIO(boastful))


@pytest.mark.parametrize(("order", "dtype"), [("0123", "<i4"), ("3210", ">i4"), ("01", "<i4")])
def test_sphere_of_32_bits(source, order, dtype):
    header = (
        "NIST_1A\n   1024\nsample_count -i 16000\nsample_n_bytes -i 4\nchannel_count -i 2\n"
        f"sample_byte_format -s{len(order)} {order}\nsample_rate -i 16000\nend_head\n"
    )
    audio = source(header.encode().ljust(1024) + (STEREO * 2**31).astype(dtype).tobytes())
    assert audio_info(audio) == AudioInfo(16000, 2, 1.0, "NIST")
    assert_allclose(read_audio(audio, channel=1, start=0.5).samples, tone(1000)[8000:], atol=1e-6)


@pytest.mark.parametrize("subtype", ["GSM610", "G721_32", "NMS_ADPCM_32"])
def test_a_stretch_of_a_codec_that_cannot_seek(source, subtype):
    audio = source(encoded(noise(2, rate=8000), 8000, subtype=subtype))
    assert_array_equal(read_audio(audio, start=1, end=1.5).samples, read_audio(audio).samples[8000:12000])


@pytest.mark.parametrize(
    ("container", "codec", "picture"),
    [("ipod", "aac", False), ("mp4", "aac", True), ("matroska", "flac", True)],
)
def test_m4a_and_video(source, container, codec, picture):
    audio = source(movie(container, codec, picture))
    assert audio_info(audio).seconds == pytest.approx(1, abs=0.1)
    assert_allclose(read_audio(audio, channel=0, start=0.5, end=0.75).samples, tone()[8000:12000], atol=0.1)


def test_without_pyav_the_extra_is_named_where_it_would_help(monkeypatch):
    joined = [encoded(tone(), container=name) + encoded(noise(3), container=name) for name in ["MP3", "OGG"]]
    films = [movie(container, "aac") for container in ["ipod", "matroska", "mpegts", "flv", "adts"]]
    monkeypatch.setitem(sys.modules, "av", None)
    for content in [*joined, *films]:
        with pytest.raises(AudioError, match=r"consensus-asr\[video\]"):
            read_audio(io.BytesIO(content))
    for content in [b"<html>Not found</html>", encoded(noise())[:9000], films[1][:2000]]:
        with pytest.raises(AudioError) as refusal:
            read_audio(io.BytesIO(content))
        assert "[video]" not in str(refusal.value)


def test_a_playlist_is_not_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.wav").write_bytes(encoded(tone()))
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(AudioError, match="not audio"):
        read_audio("list.wav")


@pytest.mark.parametrize(
    "container", ["WAV", "RF64", "FLAC", "AIFF", "AU", "W64", "CAF", "NIST", "OGG", "MP3", "ipod", "matroska"]
)
@pytest.mark.parametrize("kept", [0.001, 0.6])
def test_truncated_files_are_refused(source, container, kept):
    content = movie(container, "aac") if container.islower() else encoded(noise(3), container=container)
    with pytest.raises(AudioError, match=r"cut short|damaged"):
        read_audio(source(content[: int(kept * len(content))]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "empty"),
        (lambda: b"These are words.\n" * 99, "not audio"),
        (lambda: encoded(np.zeros(0)), "no samples"),
        (lambda: encoded(np.array([0, np.nan]), subtype="FLOAT"), "NaN"),
        (lambda: encoded(np.array([[np.inf, 0]]), subtype="FLOAT"), "infinite"),
        (lambda: encoded(tone(), rate=1), "sample rate"),
        (lambda: movie("mp4", None, picture=True), "no sound track"),
    ],
)
def test_unusable_files_say_why(source, make, message):
    with pytest.raises(AudioError, match=message):
        read_audio(source(make()), 16000)


def test_times_and_channels_outside_the_recording(source):
    audio = source(encoded(tone()))
    assert len(read_audio(audio, start=0.5, end=9).samples) == 8000
    for options, message in [
        ({"start": 1}, "ends before 1 s"),
        ({"start": 0.5, "end": 0.2}, "no audio lies"),
        ({"start": np.nan}, "no audio lies"),
        ({"channel": 1}, "channel 2"),
    ]:
        with pytest.raises(AudioError, match=message):
            read_audio(audio, **options)
