import numpy as np
import pytest
from numpy.testing import assert_allclose

from frontend import SpeechActivity, detect_speech, detector, has_speech, read_audio
from frontend.detector import LiveDetector, detect_speech_in_blocks
from frontend.detector_network import WEIGHTS
from tests.frontend.signals import noise, tone
from tests.frontend.voice import spoken

RATE = 16000
TIME = np.arange(6 * RATE) / RATE


def planted(rate=RATE):
    """Speech from 2 to 5 seconds, of 8."""
    return noise(8, 0.001, rate) + np.pad(spoken(3, rate), (2 * rate, 3 * rate))


def melody():
    pitch = 196 * 2 ** (np.array([0, 4, 7, 12, 9, 5])[(2 * TIME).astype(int) % 6] / 12)
    return sum(np.sin(2 * np.pi * pitch * k * TIME) / k for k in range(1, 8)) * np.exp(-4 * (TIME % 0.5))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
def test_speech_is_found_where_it_was_planted_at_any_rate(rate):
    stretches = detect_speech(planted(rate), rate).stretches()
    assert (stretches[0][0], stretches[-1][1]) == pytest.approx((2, 5), abs=0.15)


@pytest.mark.parametrize("gain", [1e-6, 32768])
def test_the_gain_does_not_matter(gain):
    assert_allclose(
        detect_speech(gain * planted(), RATE).odds, detect_speech(planted(), RATE).odds, atol=0.05
    )


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.zeros(7),
        np.zeros(RATE),
        np.ones(RATE),
        noise(6),
        noise(6) * (1.05 + np.sin(8 * np.pi * TIME)),
        noise(6, 0.001) * (1 + 200 * (TIME % 1.3 < 0.02)),
        tone(1000, 6) * (TIME % 1 < 0.4),
        melody(),
    ],
    ids=[
        "nothing",
        "a moment",
        "silence",
        "an offset",
        "noise",
        "swinging noise",
        "clicks",
        "beeps",
        "melody",
    ],
)
def test_other_sounds_are_not_speech(samples):
    assert not has_speech(samples, RATE)


def test_real_speech_is_found_in_noise_as_loud_as_it(data):
    paths = sorted((data / "commonvoice-fa" / "dev").rglob("*.opus"))[::20]
    clips = [read_audio(path, RATE).samples for path in paths]
    assert len(clips) > 5
    assert all(has_speech(clip + noise(len(clip) / RATE, clip.std()), RATE) for clip in clips)


@pytest.mark.parametrize(("sure_frames", "expected"), [(slice(0), []), (slice(60, 70), [(2, 3.2), (5, 6)])])
def test_likely_speech_counts_only_near_sure_speech(sure_frames, expected):
    odds = np.full(500, -20, dtype=np.float32)
    odds[50:80] = odds[125:150] = odds[400:425] = 8
    odds[sure_frames] = 20
    activity = SpeechActivity(odds, np.ones(500), 0.04, 20)
    assert_allclose(activity.likely_stretches(), [(2, 3.2), (5, 6), (16, 17)])
    assert_allclose(activity.stretches(), expected)


@pytest.mark.parametrize(("peak", "level", "count"), [(2, 30, 1), (2, 3, 0), (-2, 30, 0)])
def test_a_doubtful_word_counts_if_it_stands_out_of_quiet(peak, level, count):
    odds, loudness = np.full(200, -20.0), np.ones(200)
    odds[100:108], loudness[100:108] = peak, level
    assert len(SpeechActivity(odds, loudness, 0.04, 8).stretches()) == count


def test_real_commands_of_one_syllable_are_found_alone_in_a_quiet_room(data):
    for name in ("an326-ftal-b", "an232-mcsc-b", "an189-mkem-b", "an230-msjm-b", "an152-mwhw-b"):
        word = read_audio(next((data / "an4").rglob(f"{name}.flac")), RATE).samples
        room = np.resize(word[: RATE // 10], 2 * RATE)
        assert detect_speech(np.concatenate([room, word, room]), RATE).stretches(), name


def test_chunks_and_blocks_leave_no_seams(monkeypatch):
    samples = planted()
    whole = detect_speech(samples, RATE)
    monkeypatch.setattr(detector, "CHUNK_FRAMES", 45)
    pieced = detect_speech_in_blocks(np.split(samples, [0, 1, 700, 700, 90001]), RATE)
    assert_allclose(pieced.odds, whole.odds, atol=0.01)
    assert pieced.seconds == whole.seconds == 8


def test_live_audio_is_judged_in_the_end_as_a_recording_is():
    samples, live = np.tile(planted(), 3), LiveDetector(RATE, seconds=10)
    for chunk in np.array_split(samples, 211):
        live.add(chunk)
    assert_allclose(live.stretches(since=16), np.subtract(detect_speech(samples, RATE).stretches(), 16)[-1:])


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 300_000
