import numpy as np
import torch
from numpy.testing import assert_allclose

from frontend.detector_network import DECIBELS, FRAME_SECONDS, network_odds
from tests.frontend.signals import noise, tone
from tests.frontend.voice import spoken
from training.detector import fitting
from training.detector.examples import Examples, speech_labels
from training.detector.sounds import RATE


def recording():
    """A click at half a second, and speech from 2 to 6 seconds, of 8."""
    samples = noise(8, 0.0005, RATE) + np.pad(spoken(4, RATE), 2 * RATE)
    samples[RATE // 2 :][:100] += 0.5 * np.cos(np.arange(100))
    return samples


def sources():
    return [recording()] * 3, [tone(300, 10, RATE)], [noise(0.1, 0.1, RATE)]


def test_labels_mark_speech_and_not_a_click_and_a_noisy_recording_has_none():
    labels = speech_labels(recording())
    times = np.arange(len(labels)) * FRAME_SECONDS
    assert not labels[(times < 1.8) | (times > 6.2)].any()
    assert labels[(times > 2) & (times < 6)].mean() > 0.9
    assert speech_labels(recording() + noise(8, 0.05, RATE)) is None


def test_numpy_gives_what_pytorch_does():
    levels, _ = Examples(*sources(), np.random.default_rng(0)).batch(6, 50)
    module = fitting.DetectorModule()
    module(torch.from_numpy(levels))  # moves the normalisations from where they start
    expected = DECIBELS * module.eval()(torch.from_numpy(levels)).detach().numpy()
    assert_allclose([network_odds(own, module.weights()) for own in levels], expected, atol=1e-3)


def test_training_learns_to_tell_speech_from_its_pauses(monkeypatch):
    monkeypatch.setattr(fitting, "BATCH_FRAMES", 500)
    weights = fitting.train_detector(*sources(), steps=60, report=lambda *_: None)
    levels, labels = Examples(*sources(), np.random.default_rng(1)).batch(30, 75)
    speech = np.array([network_odds(own, weights) for own in levels]) > 0
    assert speech[labels == 1].mean() - speech[labels == 0].mean() > 0.4
