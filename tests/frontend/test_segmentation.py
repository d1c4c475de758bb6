from itertools import pairwise

import numpy as np
import pytest

from frontend import SegmentSettings, read_audio, speech_segments
from tests.frontend.signals import noise, tone
from tests.frontend.voice import spoken


def recording(bursts, seconds, rate=8000, background=0.001):
    """Speech between each pair of times."""
    samples = noise(seconds, background, rate)
    for start, end in bursts:
        burst = spoken(end - start, rate)
        samples[round(start * rate) :][: len(burst)] += burst
    return samples


def covered(segments, start, end):
    return sum(max(0, min(b, end) - max(a, start)) for a, b in segments) == pytest.approx(end - start)


@pytest.mark.parametrize(
    ("rate", "gain", "background"), [(8000, 1, 0.001), (11025, 1e-4, 0.001), (16000, 1, 0), (8000, 1, 0.02)]
)
def test_planted_speech_is_found_and_long_pauses_go(rate, gain, background):
    bursts = [(4, 7), (12, 12.4), (18, 25)]
    segments = speech_segments([gain * recording(bursts, 30, rate, background)], rate)
    assert all(covered(segments, *burst) for burst in bursts)
    assert np.abs(np.subtract(segments, bursts)).max() < 0.7


def test_a_lower_threshold_keeps_more():
    samples = recording([(4, 7)], 12)
    everything, nothing = (
        speech_segments([samples], 8000, SegmentSettings(threshold_db=threshold)) for threshold in (-200, 200)
    )
    assert (everything, nothing) == ([(0, 12)], [])


def test_long_speech_is_cut_in_its_pauses():
    bursts = [(start, start + 7.5) for start in range(0, 96, 8)]
    segments = speech_segments([recording(bursts, 96)], 8000)
    assert covered(segments, 0, 96)
    assert all(end - start <= 30 for start, end in segments)
    assert all(a[1] == b[0] and 7.6 < a[1] % 8 < 7.9 for a, b in pairwise(segments))


def test_speech_without_pauses_is_cut_anyway_and_none_is_lost():
    segments = speech_segments([recording([(0, 21.007)], 21.007)], 8000, SegmentSettings(longest_seconds=5))
    assert covered(segments, 0, 21.007)
    assert max(end - start for start, end in segments) <= 5


def test_block_sizes_do_not_matter():
    samples = recording([(3, 5), (9, 12)], 12)
    blocks = np.split(samples, [0, 1, 100, 100, 7777, 50001])
    assert speech_segments(blocks, 8000) == speech_segments([samples], 8000)


@pytest.mark.parametrize("blocks", [[], [np.zeros(5)], [np.zeros(80000)], [noise(10)], [tone(seconds=5)]])
def test_silence_and_steady_sounds_hold_no_speech(blocks):
    assert speech_segments(blocks, 16000) == []


@pytest.mark.parametrize("seconds", [0.02, 0.3])
def test_a_short_recording_is_kept_whole(seconds):
    assert speech_segments([tone(seconds=seconds)], 16000) == [(0, seconds)]


def test_real_speech_survives_noise(data):
    speech = read_audio(data / "htk-features" / "test.wav").samples
    samples = noise(12, speech.std() / 3)
    samples[80000:][: len(speech)] += speech
    [(start, end)] = speech_segments([samples], 16000)
    assert 4.3 < start <= 5.1 and 6.4 <= end < 7.2
