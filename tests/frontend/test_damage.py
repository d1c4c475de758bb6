"""Files that a player plays although something is wrong with them."""

import io
import sys

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from frontend import AudioError, audio_info, read_audio
from tests.frontend.signals import encoded, ffmpeg, noise, onsets, tone

FLAVOURS = ["WAV", "RIFX", "WAVEX", "RF64", "BW64", "W64", "AIFF", "CAF", "AU", "NIST"]
# Where the length of the samples stands: the bytes before it, how far after their start, and its width.
LENGTH_FIELDS = {
    "RIFX": (b"data", 4, 4, "big"),
    "WAVEX": (b"data", 4, 4, "little"),
    "RF64": (b"ds64", 16, 8, "little"),
    "W64": (b"data", 16, 8, "little"),
    "AIFF": (b"SSND", 4, 4, "big"),
    "CAF": (b"data", 4, 8, "big"),
}


def wave(flavour, samples):
    if flavour == "RIFX":
        soundfile.write(stream := io.BytesIO(), samples, 16000, format="WAV", endian="BIG")
        return stream.getvalue()
    if flavour == "BW64":
        return b"BW64" + encoded(samples, container="RF64")[4:]
    return encoded(samples, container=flavour)


def read(content, **options):
    return read_audio(io.BytesIO(content), **options)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Twelve seconds with a burst at the start of each but the first."""
    folder, samples = tmp_path_factory.mktemp("damage"), noise(12, 0.01)
    for second in range(1, 12):
        samples[second * 16000 : second * 16000 + 1600] += tone(seconds=0.1)
    samples[:8000] = noise(0.5, 0.05)
    soundfile.write(folder / "in.wav", samples, 16000)
    ffmpeg(
        folder,
        "-i in.wav -aac_coder fast -movflags faststart a.m4a a.flac -compression_level 0 a.opus a.ogg a.mp3",
        "-ar 32000 -write_xing 0 -id3v2_version 0 bare.mp3 -ar 32000 -q:a 5 -write_xing 0 varying.mp3",
    )
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_few_missing_milliseconds_draw_a_warning(flavour):
    content = wave(flavour, tone(seconds=0.6))
    assert read(content).warnings == ()
    audio = read(content[: -2 * 720])
    assert_allclose(audio.samples, tone(seconds=0.6)[:-720], atol=1e-4)
    assert len(audio.warnings) == 1 and "1,440 bytes" in audio.warnings[0]
    assert audio_info(io.BytesIO(content[: -2 * 720])).warnings == audio.warnings


@pytest.mark.parametrize("flavour", LENGTH_FIELDS)
@pytest.mark.parametrize("error", [-20000, -100, 100])
def test_a_wrong_length_in_any_flavour_of_wav(flavour, error):
    content, (mark, offset, width, order) = bytearray(wave(flavour, tone())), LENGTH_FIELDS[flavour]
    field = slice(content.find(mark) + offset, content.find(mark) + offset + width)
    content[field] = (int.from_bytes(content[field], order) + error).to_bytes(width, order)
    audio = read(content)
    assert_allclose(audio.samples, tone(), atol=1e-4)
    assert len(audio.warnings) == 1


@pytest.mark.parametrize("name", ["a.m4a", "a.flac", "a.mp3"])
def test_a_compressed_file_that_lacks_its_very_end(files, name):
    assert read(files[name]).warnings == ()
    audio = read(files[name][: int(0.98 * len(files[name]))])
    assert_allclose(onsets(audio), range(1, 12), atol=0.01)
    assert any("cut short" in warning for warning in audio.warnings)


@pytest.mark.parametrize("name", ["a.m4a", "a.flac", "a.opus", "a.ogg"])
def test_sound_after_bad_packets_keeps_its_times(files, name):
    content, middle = bytearray(files[name]), int(0.55 * len(files[name]))
    content[middle : middle + 400] = np.random.default_rng(1).bytes(400)
    audio = read(content)
    found = onsets(audio)
    assert_allclose([*found[:4], *found[-3:]], [1, 2, 3, 4, 9, 10, 11], atol=0.02)
    assert audio.warnings
    assert onsets(read(content, start=9.5, end=10.5)) == pytest.approx([0.5], abs=0.02)


def test_a_file_of_mostly_bad_packets_is_refused(files):
    content = bytearray(files["a.m4a"])
    content[len(content) // 3 :] = b"\x55" * (len(content) - len(content) // 3)
    with pytest.raises(AudioError, match="damaged"):
        read(content)


@pytest.mark.parametrize("junk", [bytes(500), np.random.default_rng(0).bytes(9000)], ids=["zeros", "random"])
@pytest.mark.parametrize("name", ["a.mp3", "bare.mp3"])
def test_junk_before_mp3_is_skipped_without_pyav(files, monkeypatch, name, junk):
    monkeypatch.setitem(sys.modules, "av", None)
    audio = read(junk + files[name])
    assert_array_equal(audio.samples, read(files[name]).samples)
    assert len(audio.warnings) == 1 and "before its first MP3 frame" in audio.warnings[0]


def test_a_recording_joined_to_itself(files):
    audio = read(2 * files["a.opus"])
    assert_allclose(onsets(audio), [*range(1, 12), *range(13, 24)], atol=0.03)
    assert "joined" in audio.warnings[0]
    assert "only the first" in read(2 * encoded(tone())).warnings[0]
    with pytest.raises(AudioError, match="damaged"):
        read(files["a.opus"] + files["a.ogg"])


def test_mp3_that_begins_inside_a_frame(files):
    audio = read(files["bare.mp3"][100:])
    assert_allclose(onsets(audio), range(1, 12), atol=0.04)
    assert audio.warnings


def test_variable_bit_rate_without_a_header_is_read_to_its_end(files):
    audio = read(files["varying.mp3"])
    assert_allclose(onsets(audio), np.arange(1, 12) + 1105 / 32000, atol=0.005)
    assert "variable bit rate" in audio.warnings[0]
    assert audio_info(io.BytesIO(files["varying.mp3"])).seconds == pytest.approx(12, abs=0.1)
    assert onsets(read(files["varying.mp3"], start=10.5)) == pytest.approx([0.535], abs=0.005)
