from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from adaptation.mllr import MllrSettings, MllrTransform, estimate_mllr
from adaptation.regression_tree import RegressionTree
from adaptation.rows import as_rows
from decoder.arrays import floats, ints
from decoder.errors import FormatError
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Statistics
from tests.adaptation.speakers import DIMENSION, mean_score, random_hmms, random_transform, speak


def gather(mixtures, *utterance):
    statistics = Statistics.zeros(mixtures)
    statistics.accumulate(mixtures, *utterance)
    return statistics


def planted_speaker(rng, mixtures, tree):
    rows = [as_rows(random_transform(rng, size=0.05)) for _ in tree.parent]
    scales = rng.uniform(0.6, 1.6, size=(len(rows), DIMENSION))
    return MllrTransform(floats(rows), floats(scales), tree.leaf).apply(mixtures)


@pytest.mark.parametrize("speech_classes", [1, 2, 4])
def test_planted_means_and_variances_are_recovered_for_every_class(speech_classes):
    rng = np.random.default_rng(0)
    hmms = random_hmms(rng)
    mixtures, tree = hmms.acoustic, RegressionTree.build(hmms, speech_classes)
    speaker = planted_speaker(rng, mixtures, tree)
    statistics = gather(speaker, *speak(rng, speaker, 80000))
    transform = estimate_mllr(mixtures, statistics, tree, MllrSettings(prior_frames=0))
    adapted = MllrTransform.from_arrays(transform.to_arrays()).apply(mixtures).gaussians
    assert len(transform.rows) == speech_classes + 1
    assert_allclose(adapted.means, speaker.gaussians.means, atol=0.3)
    assert np.abs(adapted.means - speaker.gaussians.means).mean() < 0.03
    assert_allclose(adapted.variances, speaker.gaussians.variances, rtol=0.1)


def test_each_richer_transform_fits_better():
    rng = np.random.default_rng(1)
    hmms = random_hmms(rng)
    mixtures, tree = hmms.acoustic, RegressionTree.build(hmms, 4)
    utterance = speak(rng, planted_speaker(rng, mixtures, tree), 8000)
    ladder = [
        MllrSettings(s, variances=False, class_frames=1e9) for s in ("offset", "diagonal", "block", "full")
    ]
    ladder += [MllrSettings(class_frames=1e9), MllrSettings()]
    statistics = gather(mixtures, *utterance)
    models = [mixtures, *(estimate_mllr(mixtures, statistics, tree, s).apply(mixtures) for s in ladder)]
    assert all(mean_score(a, *utterance) < mean_score(b, *utterance) for a, b in pairwise(models))


@pytest.mark.parametrize(("frames", "transforms"), [(100, 0), (900, 1), (20000, 4)])
def test_less_data_gives_fewer_transforms_and_unseen_silence_none(frames, transforms):
    rng = np.random.default_rng(2)
    hmms = random_hmms(rng)
    mixtures, tree = hmms.acoustic, RegressionTree.build(hmms, 4)
    utterance = speak(rng, planted_speaker(rng, mixtures, tree), frames, states=~hmms.is_silence)
    transform = estimate_mllr(mixtures, gather(mixtures, *utterance), tree)
    adapted, silence = transform.apply(mixtures).gaussians, hmms.is_silence[mixtures.state]
    assert len(transform.rows) == 1 + transforms
    assert_array_equal(adapted.means[silence], mixtures.gaussians.means[silence])
    assert_array_equal(adapted.variances[silence], mixtures.gaussians.variances[silence])


def test_the_tree_finds_planted_clusters_and_stops_when_nothing_differs():
    rng = np.random.default_rng(3)
    hmms = random_hmms(rng)
    gaussians, speech = hmms.acoustic.gaussians, ~hmms.is_silence[hmms.acoustic.state]
    cluster = rng.integers(3, size=len(speech))
    clustered = DiagonalGaussians(
        floats(np.eye(DIMENSION)[cluster] * [9, 20, 50, 0, 0, 0]), gaussians.variances
    )
    tree = RegressionTree.build(hmms.with_acoustic(hmms.acoustic.with_gaussians(clustered)), 8)
    leaf = RegressionTree.from_arrays(tree.to_arrays()).leaf[speech]
    assert_array_equal(leaf[:, None] == leaf, cluster[speech, None] == cluster[speech])


def test_damaged_or_foreign_parts_are_refused():
    hmms = random_hmms(np.random.default_rng(4))
    mixtures, tree = hmms.acoustic, RegressionTree.build(hmms)
    transform = estimate_mllr(mixtures, Statistics.zeros(mixtures), tree)
    with pytest.raises(FormatError, match="another model"):
        replace(transform, class_of=transform.class_of[1:]).apply(mixtures)
    with pytest.raises(FormatError, match="outside"):
        replace(transform, class_of=transform.class_of + 1)
    with pytest.raises(FormatError, match="incomplete"):
        MllrTransform.from_arrays({"rows": transform.rows})
    with pytest.raises(FormatError, match="loop"):
        replace(tree, parent=ints([1, 0]))
