"""Which gender's model a speaker gets, and two groups of speakers for a corpus without labels."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from adaptation.likelihood import Aligned, aligned_log_likelihood
from decoder.model.acoustic import AcousticModel

Label = TypeVar("Label")


def choose_gender(models: Mapping[Label, AcousticModel], data: Sequence[Aligned]) -> Label:
    """The label of the one of the `models` that finds the `data` likeliest, the first in a tie.

    For lone mixtures, align speech to state 0.
    """
    return max(models, key=lambda label: aligned_log_likelihood(models[label], data))


def warp_threshold(warp_factors: Sequence[float]) -> float | None:
    """The cut of `warp_factors` into two groups with the least squared error; None unless two differ.

    Speakers below it have the shorter vocal tracts, and are mostly women.
    """
    factors = np.sort(warp_factors)
    below = np.flatnonzero(np.diff(factors) > 0) + 1
    if not len(below):
        return None
    excess = np.cumsum(factors - factors.mean())[below - 1]
    cut = below[np.argmax(excess**2 / (below * (len(factors) - below)))]
    return float(factors[cut - 1] + factors[cut]) / 2
