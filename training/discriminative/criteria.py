"""Sequence criteria: from lattices and state log likelihoods to an objective and occupancies.

In an exact match, each criterion weighs the distinct phone segments, once for the numerator and once for the
denominator. Forward-backward within each segment then spreads its weight over frames and states.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, IntArray, floats, require
from decoder.errors import FormatError
from decoder.lattice import Scales, n_best
from decoder.lattice.paths import best_path, expectations, forward_backward
from decoder.model.acoustic import AcousticModel
from decoder.model.hmms import HmmSet
from decoder.model.phones import GARBAGE, SILENCE
from training.discriminative.accuracy import frame_errors, phone_accuracies
from training.discriminative.lattices import ExactLattices, Paths
from training.discriminative.merging import MergedLattices
from training.discriminative.outcome import Outcome, summed, transition_counts
from training.discriminative.settings import Criterion

SMALLEST_WRONG_SHARE = 1e-7  # of a lattice's mass; below it, subtracting the reference leaves only rounding
PART_OF_SMALLEST = 0.05  # many segments add to one occupancy, so each may give much less than the smallest
FULL_SEARCH_BEAM = 40.0  # at an acoustic scale of 0.1

Lattices = ExactLattices | MergedLattices


class _Sum(NamedTuple):
    """Over a set of paths."""

    log_total: float
    posterior: DoubleArray  # [segments]


class _Weights(NamedTuple):
    objective: float
    numerator: DoubleArray  # [segments]
    denominator: DoubleArray


@dataclass(frozen=True)
class _Scores:
    segments: DoubleArray  # scaled, and boosted
    language_scale: float

    def totals(self, paths: Paths) -> DoubleArray:
        return paths.totals(self.segments, self.language_scale)

    def over_all(self, paths: Paths, smoothing: float = 1.0) -> _Sum:
        log_total, posterior = forward_backward(*paths.lattice.graph, smoothing * self.totals(paths))
        return _Sum(log_total, paths.sum_by_segment(posterior, len(self.segments)))

    def over_these(self, paths: Paths, chosen: list[IntArray], smoothing: float) -> _Sum:
        totals = smoothing * self.totals(paths)
        path_totals = np.array([totals[arcs].sum() for arcs in chosen])
        log_total, posterior = float(np.logaddexp.reduce(path_totals)), np.zeros(len(totals))
        for arcs, total in zip(chosen, path_totals, strict=True):
            posterior[arcs] += math.exp(total - log_total)
        return _Sum(log_total, paths.sum_by_segment(posterior, len(self.segments)))


def _mutual_information(criterion: Criterion, lattices: ExactLattices, scores: _Scores) -> _Weights:
    """Woodland & Povey 2000, equation 1, and the H-criterion of section 8."""
    correct = scores.over_all(lattices.numerator if criterion.numerator == "lattice" else lattices.alignment)
    every, share = scores.over_all(lattices.denominator), 1 - criterion.likelihood_weight
    return _Weights(correct.log_total - share * every.log_total, correct.posterior, share * every.posterior)


def _expected_accuracy(paths: Paths, scores: _Scores, accuracy: DoubleArray) -> _Weights:
    """Kingsbury 2009, equation 7. An arc is in the numerator if its paths are better than the average."""
    totals = scores.totals(paths)
    _, posterior = forward_backward(*paths.lattice.graph, totals)
    mean, through = expectations(*paths.lattice.graph, totals, paths.sum_by_arc(accuracy))
    weight = paths.sum_by_segment(posterior * (through - mean), len(accuracy))
    return _Weights(mean, np.maximum(weight, 0), np.maximum(-weight, 0))


def _by_subtraction(lattices: ExactLattices, scores: _Scores, smoothing: float) -> tuple[_Sum, _Sum | None]:
    """The right paths and the wrong ones (McDermott & Nakamura 2007, section 2.3)."""
    correct, every = (
        scores.over_all(paths, smoothing) for paths in (lattices.numerator, lattices.denominator)
    )
    wrong_share = -math.expm1(correct.log_total - every.log_total)
    if wrong_share < SMALLEST_WRONG_SHARE:
        return correct, None
    posterior = (every.posterior - (1 - wrong_share) * correct.posterior) / wrong_share
    return correct, _Sum(every.log_total + math.log(wrong_share), np.clip(posterior, 0, 1))


def _by_strings(
    lattices: ExactLattices, scores: _Scores, smoothing: float, count: int
) -> tuple[_Sum, _Sum | None]:
    """The best path of the reference, and those of the best wrong strings."""
    numerator, denominator = lattices.numerator, lattices.denominator
    right = best_path(*numerator.lattice.graph, scores.totals(numerator))
    reference = tuple(numerator.lattice.words_of(right))
    rescored = replace(denominator.lattice, acoustic=floats(scores.totals(denominator)))
    strings = n_best(rescored, Scales(acoustic=1, language=0, pronunciation=0), count + 1)
    wrong = [string.arcs for string in strings if string.words != reference][:count]
    correct = scores.over_these(numerator, [right], smoothing)
    return correct, scores.over_these(denominator, wrong, smoothing) if wrong else None


def _classification_error(criterion: Criterion, lattices: ExactLattices, scores: _Scores) -> _Weights:
    """McDermott & Nakamura 2007, equation 1. The sigmoid is stretched so that its steepest slope is 1."""
    smoothing, count = criterion.smoothing, criterion.competitors
    correct, wrong = (
        _by_strings(lattices, scores, smoothing, count)
        if count
        else _by_subtraction(lattices, scores, smoothing)
    )
    log_odds = wrong.log_total - correct.log_total if wrong else math.log(SMALLEST_WRONG_SHARE)
    loss, steepness = log_odds / smoothing, 1.0
    if criterion.loss == "sigmoid":
        centred = math.tanh(criterion.slope * loss / 2)
        loss, steepness = 2 * (1 + centred) / criterion.slope, 1 - centred**2
    if wrong is None:
        return _Weights(-loss, np.zeros_like(scores.segments), np.zeros_like(scores.segments))
    return _Weights(-loss, steepness * correct.posterior, steepness * wrong.posterior)


def _weigh(criterion: Criterion, lattices: ExactLattices, log_likelihoods: DoubleArray) -> _Weights:
    scores = _Scores(criterion.acoustic_scale * log_likelihoods, criterion.language_scale)
    if criterion.kind == "smbr":
        errors = frame_errors(lattices, criterion.unit, criterion.silence)
        return _expected_accuracy(lattices.denominator, scores, -errors)
    if criterion.kind == "mpe":
        return _expected_accuracy(lattices.denominator, scores, phone_accuracies(lattices))
    if criterion.boost:
        boosts = criterion.boost * frame_errors(lattices, "phone", criterion.boost_silence)
        scores = replace(scores, segments=scores.segments + boosts)
    return (_mutual_information if criterion.kind == "mmi" else _classification_error)(
        criterion, lattices, scores
    )


def _exact_match(
    criterion: Criterion, lattices: ExactLattices, scores: FloatArray, log_transitions: FloatArray
) -> Outcome:
    segments, smallest, state_count = lattices.segments, criterion.smallest_occupancy, scores.shape[1]
    log_likelihoods = segments.log_likelihoods(scores, log_transitions)
    require(np.isfinite(log_likelihoods).all(), "a likelihood in its lattice is not finite.")
    weights = _weigh(criterion, lattices, log_likelihoods)
    sides, transitions = [], np.empty((2, state_count, 2))
    for counts, weight in zip(transitions, (weights.numerator, weights.denominator), strict=True):
        found = segments.occupancies(scores, log_transitions, weight, PART_OF_SMALLEST * smallest)
        sides.append(summed(found, smallest))
        counts[:, 1] = np.bincount(segments.states, weight.repeat(np.diff(segments.offsets)), state_count)
        counts[:, 0] = np.maximum(np.bincount(found.state, found.weight, state_count) - counts[:, 1], 0)
    return Outcome(weights.objective, sides[0], sides[1], transitions)


def _full_search(
    criterion: Criterion, lattices: MergedLattices, scores: FloatArray, hmms: HmmSet[AcousticModel]
) -> Outcome:
    scale, smallest, phone = criterion.acoustic_scale, criterion.smallest_occupancy, hmms.tree.phone_of_state
    if criterion.boost:
        wrong = np.arange(hmms.tree.phone_count)[:, None] != phone
        if criterion.boost_silence != "one_class":
            wrong[:, phone == SILENCE] = criterion.boost_silence == "always_wrong"
        with np.errstate(all="ignore"):  # scores that were not wanted may hold anything
            scores = scores + floats(criterion.boost / scale * wrong)[phone[lattices.reference_states]]
    # Only the output densities are scaled (section 6). With flattened transitions, many short states would
    # outweigh a few long ones, and speech would displace silence.
    log_transitions = floats(hmms.log_transitions / scale)
    correct, every = (
        replace(graph, log_weight=criterion.language_scale * graph.log_weight).forward_backward(
            scores, log_transitions, scale, beam, PART_OF_SMALLEST * smallest
        )
        for graph, beam in (
            (lattices.numerator, math.inf),
            (lattices.denominator, FULL_SEARCH_BEAM * scale / 0.1),
        )
    )
    if correct is None or every is None:
        raise FormatError("no path gets through its lattice.")
    share = 1 - criterion.likelihood_weight
    return Outcome(
        correct.log_total - share * every.log_total,
        summed(correct.occupancies, smallest),
        summed(every.occupancies.scaled(share), smallest),
        transition_counts(correct, every, share),
    )


def apply_criterion(
    criterion: Criterion, lattices: Lattices, scores: FloatArray, hmms: HmmSet[AcousticModel]
) -> Outcome:
    """The objective of a `criterion` on one utterance, with numerator and denominator occupancies.

    `scores` is [frames, tied states], filled where `lattices.wanted` asks. `hmms.acoustic` is not used.

    Frames of a word that the lexicon lacks get no occupancies: its real phones are among the competitors.
    """
    require(criterion.kind != "fd", "frame discrimination takes no lattices.")
    require(scores.shape == (lattices.frame_count, hmms.state_count), "its lattice is of other audio.")
    if isinstance(lattices, MergedLattices):
        outcome = _full_search(criterion, lattices, scores, hmms)
    else:
        outcome = _exact_match(criterion, lattices, scores, hmms.log_transitions)
    require(math.isfinite(outcome.objective), "its objective is not finite.")
    kept = hmms.tree.phone_of_state[lattices.reference_states] != GARBAGE
    if criterion.drop_frames:
        kept &= outcome.frames_in_common(*scores.shape)
    return outcome.in_frames(kept)
