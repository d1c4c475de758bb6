"""Scores by enumeration, sharing no code with the searches."""

import itertools

import numpy as np

from decoder.model.phones import SHORT_PAUSE, SILENCE


def chain_of(entries, dictionary, tree):
    """The tied states of a sequence of dictionary entries."""
    phones = []
    for entry in entries:
        spoken = dictionary.phone_ids[dictionary.offsets[entry] : dictionary.offsets[entry + 1]]
        phones += [(phone, (i == 0) + 2 * (i == len(spoken) - 1)) for i, phone in enumerate(spoken)]

    def two_nearest(side):
        speech = itertools.takewhile(lambda phone: phone != SILENCE, (p for p, _ in side if p != SHORT_PAUSE))
        return [*speech, SILENCE, SILENCE][:2]

    chain = []
    for i, (phone, position) in enumerate(phones):
        (left, far_left), (right, far_right) = two_nearest(phones[:i][::-1]), two_nearest(phones[i + 1 :])
        context = [left, right, position, far_left, far_right]
        for node in tree.roots[phone][: 1 if phone == SHORT_PAUSE else 3]:
            while node >= 0:
                node = tree.children[node, int(tree.members[node, context[tree.slot[node]]])]
            chain.append(~node)
    return chain


def state_paths(chain, frames):
    """Every way to give each of the chain's places at least one frame, as an array of durations."""
    for cuts in itertools.combinations(range(1, frames), len(chain) - 1):
        yield np.diff([0, *cuts, frames])


def path_score(chain, durations, scores, log_transitions):
    emitted = scores[np.arange(len(scores)), np.repeat(chain, durations)].sum(dtype=float)
    return emitted + (durations - 1) @ log_transitions[chain, 0] + log_transitions[chain, 1].sum()


def best_score(chain, scores, log_transitions):
    stay, leave = log_transitions[chain].astype(float).T
    best = np.append(scores[0, chain[0]], np.full(len(chain) - 1, -np.inf))
    for row in scores[1:]:
        best = np.maximum(best + stay, np.append(-np.inf, (best + leave)[:-1])) + row[chain]
    return best[-1] + leave[-1]


def utterances(dictionary, frames):
    """Every sequence of words and pauses that fits: its entries, and (entry, how it ends) for each word."""
    length = 3 * np.diff(dictionary.offsets)
    pauses = [[], [dictionary.short_pause], [dictionary.silence]]

    def extend(entries, words, left):
        for entry in range(dictionary.garbage):
            if length[entry] <= left:
                yield [*entries, entry], [*words, (entry, 2)]
            for ending, cost in enumerate([0, 1, 3]):
                if length[entry] + cost <= left:
                    longer = [*entries, entry, *pauses[ending]], [*words, (entry, ending)]
                    if ending == 2:
                        yield longer
                    yield from extend(*longer, left - length[entry] - cost)

    yield [dictionary.silence], []
    yield from extend([], [], frames)
    yield from extend([dictionary.silence], [], frames - 3)
