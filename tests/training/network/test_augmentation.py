import numpy as np
import pytest
from scipy.signal import correlate, welch
from scipy.special import softmax

from decoder.arrays import floats, ints
from frontend import FrontEnd, is_narrowband
from tests.asr.recognition.stored_speech import SAMPLES
from tests.training.runs import untrained
from training.network.corruption import add_noise, corrupt, reverberate, telephone, through_codec
from training.network.inputs import Sample
from training.network.perturbation import Windowing, frequency_warps, in_windows, perturbed
from training.network.settings import Corruption, Perturbation
from training.network.teacher import likeliest_states

RATE = 16000
FILTERS = FrontEnd("fbank", filters=40)
NOISE = floats(np.random.default_rng(0).normal(0, 0.05, 2 * RATE))


@pytest.mark.parametrize("seed", range(8))
def test_noise_is_added_at_the_ratio_asked_for(seed):
    added = add_noise(NOISE, RATE, 12.0, np.random.default_rng(seed)) - NOISE
    assert 10 * np.log10(np.square(NOISE).sum() / np.square(added).sum()) == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("change", [reverberate, telephone])
def test_samples_keep_their_times(change, seed):
    heard = change(NOISE, RATE, np.random.default_rng(seed))
    assert heard.shape == NOISE.shape and not np.allclose(heard, NOISE, atol=0.01)
    assert abs(np.abs(correlate(heard, NOISE)).argmax() - len(NOISE) + 1) <= 8


def test_a_telephone_passes_its_band_alone():
    heard = telephone(NOISE, RATE, np.random.default_rng(0))
    hz, power = welch(heard, RATE)
    assert (
        is_narrowband(heard, RATE) and power[hz > 4200].max() < 1e-4 * power[(hz > 500) & (hz < 3000)].min()
    )


def test_silent_and_empty_utterances_stay_finite_and_in_their_places():
    utterances = [np.zeros(length, np.float32) for length in (RATE, 0, 100)]
    for seed in range(8):
        heard = corrupt(utterances, RATE, Corruption(1, 1, 1, 1), np.random.default_rng(seed))
        assert list(map(len, heard)) == [RATE, 0, 100] and np.isfinite(np.concatenate(heard)).all()


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_frequency_warp_moves_a_tone_as_a_change_of_speed_does(factor):
    def bank(hz):
        return FILTERS.statics(floats(np.sin(2 * np.pi * hz * np.arange(RATE) / RATE))).mean(axis=0)

    warped = bank(2000) @ frequency_warps(FILTERS, np.array([factor]))[0]
    assert warped.argmax() == bank(2000 * factor).argmax() != bank(2000).argmax()


def test_frames_keep_their_states_at_any_tempo():
    chunk, states = untrained()[1].data.chunks[0], ints(np.arange(1000))
    samples = [Sample(chunk, 0, states[:, None].astype(np.float16), states)]
    count, batches = in_windows(samples, Windowing(50, 4, 0.2), np.random.default_rng(0))
    batches = list(batches)
    assert len(batches) == count and all((each.features[..., 0] == each.states).all() for each in batches)
    spans = np.concatenate([(each.states[:, -1] - each.states[:, 0]) % 1000 for each in batches])
    assert 39 <= spans.min() < 45 and 53 < spans.max() <= 59


def test_masks_hide_about_the_shares_asked_for():
    settings = Perturbation(time_masks=0.1, band_masks=0.2, own_mean=0)
    hidden = perturbed(np.ones((300, 180, 40), np.float32), FILTERS, settings, np.random.default_rng(0)) == 0
    assert hidden.all(axis=2).mean() == pytest.approx(0.1, abs=0.02)
    assert hidden.all(axis=1).mean() == pytest.approx(0.2, abs=0.03)


CHUNK = untrained()[1].data.chunks[0], 0  # a sample's chunk and place


def test_an_encoders_steps_keep_their_two_frames_together():
    frames = np.arange(101)
    samples = [
        Sample(*CHUNK, (frames % 2)[:size, None].astype(np.float16), frames[:size]) for size in (101, 57)
    ]
    _, batches = in_windows(samples, Windowing(20, 3, 0.2, grain=2), np.random.default_rng(0))
    for batch in batches:
        assert (batch.features[:, :, 0] == np.arange(20) % 2).all()
        assert (np.diff(batch.states)[:, ::2] == 1).all()


def test_only_a_windows_edges_that_are_those_of_speech_count():
    states = np.repeat([0, 1, 0], [40, 120, 40])
    samples = [Sample(*CHUNK, states[:, None].astype(np.float16), states)] * 20
    settings = Windowing(60, 8, 0.0, edges=0.3, is_silence=np.array([True, False]))
    batches = list(in_windows(samples, settings, np.random.default_rng(0))[1])
    states, weight = (
        np.concatenate([getattr(batch, name) for batch in batches]) for name in ("states", "weight")
    )
    for ends in (slice(None), slice(None, None, -1)):
        own, counted = states[:, ends], weight[:, ends][:, 0] > 0
        assert 0.15 < counted.mean() < 0.45
        assert (np.diff(own[counted]) >= 0).all() and own[counted][:, 30:].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_codec_changes_the_samples_and_keeps_their_times(seed):
    heard = through_codec(SAMPLES, RATE, np.random.default_rng(seed))
    assert correlate(heard, SAMPLES).argmax() == len(SAMPLES) - 1
    assert 5 < 10 * np.log10(np.square(SAMPLES).sum() / np.square(heard - SAMPLES).sum()) < 40


def test_a_teachers_targets_are_its_likeliest_states():
    activations = floats(np.random.default_rng(0).normal(0, 3, (5, 30)))
    states, posteriors = likeliest_states(activations)
    assert (states == np.argsort(-activations)[:, :6]).all()
    np.testing.assert_allclose(posteriors, softmax(np.take_along_axis(activations, states, 1), 1), atol=1e-3)
