"""Small random models for tests."""

from dataclasses import replace

import numpy as np

from decoder.arrays import floats, ints, offsets_of
from decoder.model.dictionary import Dictionary
from decoder.model.gaussians import DiagonalGaussians
from decoder.model.hmms import HmmSet
from decoder.model.lexicon import Lexicon
from decoder.model.mixtures import Mixtures
from decoder.model.phones import FIRST_SPEECH_PHONE, ContextColumn, phone_set
from decoder.model.tree import ContextTree


def random_mixtures(rng, states, dimension, most_components=3):
    sizes = rng.integers(1, most_components + 1, size=states)
    shape = (sizes.sum(), dimension)
    gaussians = DiagonalGaussians(floats(rng.normal(size=shape)), floats(rng.uniform(0.5, 2, size=shape)))
    weights = np.concatenate([rng.dirichlet(np.full(size, 5.0)) for size in sizes])
    return Mixtures.unshared(gaussians, offsets_of(sizes), weights)


def random_tree(rng, phone_count, reach, splits=12):
    """Random questions about the phones within `reach`, and about word position, on random speech states."""
    roots = ContextTree.monophones(phone_count).roots.copy()
    slots = [
        ContextColumn.LEFT,
        ContextColumn.RIGHT,
        ContextColumn.POSITION,
        ContextColumn.FAR_LEFT,
        ContextColumn.FAR_RIGHT,
    ][: 2 * reach + 1]
    children = np.zeros((splits if reach else 0, 2), np.int32)
    leaves = [
        (roots, (phone, state)) for phone in range(FIRST_SPEECH_PHONE, phone_count) for state in range(3)
    ]
    state_count = -roots.min()
    for node in range(len(children)):
        table, where = leaves.pop(rng.integers(len(leaves)))
        children[node], table[where] = (table[where], ~(state_count + node)), node
        leaves += [(children, (node, 0)), (children, (node, 1))]
    slot = ints(np.resize(slots, len(children)))
    return ContextTree(roots, slot, rng.random((len(children), phone_count)) < 0.5, children)


def random_hmms(rng, phone_count, reach=1, dimension=3):
    tree = random_tree(rng, phone_count, reach)
    self_loop = floats(rng.uniform(0.2, 0.8, tree.state_count))
    return HmmSet(tree, self_loop, random_mixtures(rng, tree.state_count, dimension))


def random_dictionary(rng, words=4):
    """Short words in three phones, with variants and homophones likely, and random probabilities."""
    entries = [
        (f"w{word}", rng.choice(["a", "b", "c"], size=rng.integers(1, 4)).tolist())
        for word in range(words)
        for _ in range(rng.integers(1, 3))
    ]
    plain = Dictionary.of(Lexicon.from_entries(entries), phone_set("abc"))
    table = plain.log_probability - rng.random((plain.garbage, 1))
    table[:, 2] -= rng.random(plain.garbage)
    return replace(plain, log_probability=floats(table))
