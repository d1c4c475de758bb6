import json
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from adaptation import AdaptationSettings, SpeakerTransform, estimate_adaptation
from decoder.errors import FormatError
from decoder.model.acoustic import Occupancies
from decoder.model.transformed import FeatureTransform
from tests.adaptation.speakers import DIMENSION, mean_score, random_hmms, random_transform, speak
from training.full_covariance import with_full_covariances

EVERYTHING = AdaptationSettings(mllr_iterations=2, speech_classes=2, full_variance="full")


def odd_speaker(seed, frames):
    rng = np.random.default_rng(seed)
    hmms = random_hmms(rng)
    features, occupancies = speak(rng, hmms.acoustic, frames, mixing=random_transform(rng, size=0.2).matrix)
    return hmms, (random_transform(rng).apply(features), occupancies)


def score(hmms, utterance, settings):
    return mean_score(estimate_adaptation(hmms, [utterance], settings).apply(hmms).acoustic, *utterance)


def test_each_step_raises_the_likelihood_and_all_reach_the_true_models():
    rng = np.random.default_rng(0)
    hmms, mixing, distortion = (
        random_hmms(rng),
        random_transform(rng, size=0.15).matrix,
        random_transform(rng),
    )
    features, occupancies = speak(np.random.default_rng(1), hmms.acoustic, 10000, mixing=mixing)
    utterance, settings, scores = (
        (distortion.apply(features), occupancies),
        AdaptationSettings(None, 1, None),
        [],
    )
    steps = [{}, {"fmllr": "full"}, {"fmllr_iterations": 2}, {"mllr": "full", "variances": False}]
    for step in [*steps, {"mllr_iterations": 2}, {"full_variance": "block"}, {"full_variance": "full"}]:
        settings = replace(settings, **step)
        scores.append(score(hmms, utterance, settings))
    assert all(a < b for a, b in pairwise(scores))
    clean = mean_score(hmms.acoustic, *speak(np.random.default_rng(1), hmms.acoustic, 10000))
    assert scores[-1] == pytest.approx(
        clean - distortion.log_determinant - np.linalg.slogdet(mixing)[1], abs=0.03
    )


def test_stored_transforms_and_settings_give_the_same_scores():
    hmms, utterance = odd_speaker(1, 3000)
    settings = AdaptationSettings(**json.loads(json.dumps(asdict(EVERYTHING))))
    stored = SpeakerTransform.from_arrays(estimate_adaptation(hmms, [utterance], settings).to_arrays())
    assert mean_score(stored.apply(hmms).acoustic, *utterance) == score(hmms, utterance, EVERYTHING)
    assert SpeakerTransform.from_arrays(SpeakerTransform().to_arrays()) == SpeakerTransform()


@pytest.mark.parametrize("kind", ["nothing", "one second", "silence", "digital silence"])
def test_too_little_speech_changes_nothing(kind):
    rng = np.random.default_rng(2)
    hmms = random_hmms(rng)
    data = {
        "nothing": [],
        "one second": [speak(rng, hmms.acoustic, 100), speak(rng, hmms.acoustic, 0)],
        "silence": [speak(rng, hmms.acoustic, 3000, states=hmms.is_silence)],
        "digital silence": [(np.zeros((3000, DIMENSION), np.float32), Occupancies.of_path(np.zeros(3000)))],
    }[kind]
    features = speak(rng, hmms.acoustic, 50)[0]
    adapted = estimate_adaptation(hmms, data, EVERYTHING).apply(hmms).acoustic
    assert_allclose(adapted.log_likelihoods(features), hmms.acoustic.log_likelihoods(features))


def test_a_constant_signal_taken_for_speech_leaves_the_features_alone_and_the_variances_bounded():
    hmms, _ = odd_speaker(3, 0)
    data = [(np.ones((20000, DIMENSION), np.float32), Occupancies.of_path(np.full(20000, 10)))]
    adapted = estimate_adaptation(hmms, data, EVERYTHING).apply(hmms).acoustic
    assert adapted.transform.log_determinant == 0
    assert (adapted.model.gaussians.variances >= hmms.acoustic.gaussians.variances / 4).all()


def test_full_covariances_that_are_diagonal_adapt_as_diagonal_ones_do():
    hmms, utterance = odd_speaker(4, 3000)
    full = hmms.with_acoustic(with_full_covariances(hmms.acoustic))
    expected = score(hmms, utterance, replace(EVERYTHING, variances=False, full_variance=None))
    assert score(full, utterance, EVERYTHING) == pytest.approx(expected, abs=1e-3)


def test_bad_settings_and_foreign_transforms_are_refused():
    with pytest.raises(FormatError, match="Use one of"):
        AdaptationSettings(mllr="ful")
    with pytest.raises(FormatError, match="not a speaker's transform"):
        SpeakerTransform.from_arrays({"means": np.zeros(3)})
    with pytest.raises(FormatError, match="other features"):
        SpeakerTransform(FeatureTransform.identity(2)).apply(odd_speaker(5, 0)[0])
