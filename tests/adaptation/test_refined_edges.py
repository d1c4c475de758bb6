"""Sounds of known lengths, whose first alignment is off by up to 25 ms and gives the pauses to the phones."""

import numpy as np
import pytest

from adaptation.boundaries import Clip, refined_edges, scaled_scores
from asr.aligning.english import FILE, BoundaryModel, english_monophones
from decoder.arrays import floats, ints
from decoder.model.phones import GARBAGE, SILENCE, SPECIAL_PHONES
from training.boundaries import train_boundary_model

PHONE_COUNT = 8


def planted(seed, rate=16000, count=60):
    """Samples, phones with a pause at each end and one in the middle, and their edges."""
    random = np.random.default_rng(seed)
    phones = 3 + np.cumsum(random.integers(1, 5, count)) % 5
    phones[[0, count // 2, -1]] = SILENCE
    seconds = np.where(phones == SILENCE, 0.15, random.uniform(0.06, 0.14, count))
    edges = np.append(0, np.cumsum(np.rint(seconds * rate).astype(int)))
    sounding = np.repeat(phones, np.diff(edges))
    time = np.arange(edges[-1]) / rate
    tones = np.sin(2 * np.pi * 430 * sounding * time) + np.sin(2 * np.pi * 170 * sounding * time)
    noise = random.normal(size=len(time)) * np.where(sounding == SILENCE, 0.002, 0.02)
    return floats(0.2 * tones + noise), ints(phones), edges / rate


def disturbed(edges, seed=0):
    rough = edges + np.random.default_rng(seed).uniform(-0.025, 0.025, len(edges))
    rough[:2], rough[-2:] = 0, edges[-1]
    return rough


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_boundaries_come_back_to_where_the_sound_changes(rate):
    samples, phones, edges = planted(0, rate)
    (found,) = refined_edges([Clip.of(samples, rate, phones, disturbed(edges))], PHONE_COUNT)
    errors = (found - edges)[1:-1]
    assert np.abs(errors).mean() < 0.004 and abs(errors.mean()) < 0.002
    assert np.abs(errors[[0, -1]]).max() < 0.02


def test_a_pause_that_is_not_there_takes_no_time():
    samples, phones, edges = planted(1)
    phones, edges = np.insert(phones, 10, SILENCE), np.insert(edges, 10, edges[10])
    (found,) = refined_edges([Clip.of(samples, 16000, phones, edges)], PHONE_COUNT)
    assert found[11] == found[10] and found[32] - found[31] > 0.1


def test_garbage_keeps_its_ends_and_no_boundary_crosses_a_break():
    samples, phones, edges = planted(2)
    rough = edges.copy()
    rough[[10, 11, 20]] += 0.03
    phones[10] = GARBAGE
    (found,) = refined_edges([Clip.of(samples, 16000, phones, rough, [edges[20] + 0.02])], PHONE_COUNT)
    np.testing.assert_allclose(found[[10, 11, 20]], [*rough[10:12], edges[20] + 0.02], atol=0.004)


def test_phones_that_cannot_fit_give_none():
    samples, phones, edges = planted(3)
    assert refined_edges([Clip.of(samples[:1600], 16000, phones, edges / edges[-1] / 10)], PHONE_COUNT) == [
        None
    ]


def test_monophones_trained_on_rough_edges_find_the_true_ones_in_another_clip():
    clips = [
        Clip.of(samples, 16000, phones, disturbed(edges)) for samples, phones, edges in map(planted, range(6))
    ]
    trained = train_boundary_model(clips[:5], PHONE_COUNT)
    errors = clips[5].mean_edges(scaled_scores(clips[5], [trained])) - planted(5)[2]
    assert np.abs(errors[1:-1]).mean() < 0.007  # the rough edges are off by 0.0125


def test_the_english_monophones_serve_arpabet_alone(tmp_path):
    BoundaryModel.load(FILE).save(tmp_path / "copy.safetensors")
    model = BoundaryModel.load(tmp_path / "copy.safetensors")
    features = floats(np.random.default_rng(0).normal(size=(5, 39)))
    own = english_monophones((*SPECIAL_PHONES, "S", "AH1"), 16000).log_likelihoods(features)
    first = 3 * model.phones.index("AH")
    np.testing.assert_allclose(
        own[:, 12:], model.mixtures.log_likelihoods(features)[:, first : first + 3], 1e-5
    )
    assert english_monophones((*SPECIAL_PHONES, "s", "AH"), 16000) is None
    assert english_monophones(model.phones, 8000) is None
