"""Soft tying: a speech state also uses the Gaussians of the nearest two (Hain et al. 2000, section 5)."""

import numpy as np

from decoder.arrays import BoolArray, floats, offsets_of, require, rows_of, take_rows
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.mixtures import Mixtures
from decoder.model.overlap import nearest_gaussians

NEIGHBOURS = 2
BORROWED_WEIGHT = 0.2  # of a state's mixture, until it is re-estimated


def single_gaussians(mixtures: Mixtures) -> DiagonalGaussians:
    """For each state, the Gaussian with its mixture's mean and variance."""
    weights, starts = np.exp(mixtures.log_weight.astype(np.float64))[:, None], mixtures.offsets[:-1]
    weights /= np.add.reduceat(weights, starts)[mixtures.state]
    means, variances = (
        mixtures.gaussians.means[mixtures.gaussian],
        mixtures.gaussians.variances[mixtures.gaussian],
    )
    centres = np.add.reduceat(weights * means, starts)
    spreads = np.add.reduceat(weights * (variances + (means - centres[mixtures.state]) ** 2), starts)
    return DiagonalGaussians(floats(centres), floats(spreads))


def soft_tie(mixtures: Mixtures, is_silence: BoolArray) -> Mixtures:
    """The same Gaussians under about three times the weights. Silence neither lends nor borrows."""
    require(is_silence.shape == (mixtures.state_count,), "the silence states are of another model")
    single, speech = single_gaussians(mixtures), np.flatnonzero(~is_silence)
    nearest = nearest_gaussians(DiagonalGaussians(single.means[speech], single.variances[speech]), NEIGHBOURS)
    if not nearest.size:
        return mixtures
    states = np.arange(mixtures.state_count)
    user = np.concatenate([states, speech.repeat(nearest.shape[1])])
    owner = np.concatenate([states, speech[nearest].ravel()])
    share = np.where(
        user == owner, 1 - BORROWED_WEIGHT * ~is_silence[user], BORROWED_WEIGHT / nearest.shape[1]
    )
    offsets, component = take_rows(mixtures.offsets, owner)
    loan = rows_of(offsets)
    # States that already share Gaussians would otherwise list one twice.
    pairs, merged = np.unique(
        user[loan] * mixtures.gaussian_count + mixtures.gaussian[component], return_inverse=True
    )
    weights = np.bincount(merged, share[loan] * np.exp(mixtures.log_weight[component].astype(np.float64)))
    state, gaussian = np.divmod(pairs, mixtures.gaussian_count)
    return Mixtures(
        mixtures.gaussians, offsets_of(np.bincount(state)), gaussian.astype(np.int32), floats(np.log(weights))
    )
