"""Between confusion networks and a user's words."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from asr.results import Alternative, Seconds, Word
from asr.scoring.edits import Edit, align_words
from decoder.lattice import ConfidenceTree, ConfusionNetwork
from decoder.lattice.confidence import word_features
from decoder.spelling import fold
from training.confidence import fit_confidence

LEAST_ALTERNATIVE = 1e-3
NAME, VERSION = "consensus-networks", 1


def network_words(
    network: ConfusionNetwork, tree: ConfidenceTree | None = None, offset: Seconds = 0.0
) -> tuple[Word, ...]:
    """The best words, `offset` seconds later. Without a tree, a word's confidence is its posterior.

    A word's alternatives are its confusion set, itself first, down to a posterior of LEAST_ALTERNATIVE.
    """
    best = network.best()
    confidences = tree.confidences(network).tolist() if tree else [entry.posterior for entry in best]
    return tuple(
        Word(
            text=entry.word,
            start=round(offset + entry.start, 3),
            end=round(offset + entry.end, 3),
            confidence=confidence,
            alternatives=tuple(
                Alternative(rival.word, rival.posterior)
                for rival in network.sets[position].entries
                if rival.posterior >= LEAST_ALTERNATIVE
            ),
        )
        for entry, confidence, position in zip(best, confidences, network.spoken, strict=True)
    )


def train_confidence(
    networks: Sequence[ConfusionNetwork], references: Sequence[Sequence[str]]
) -> ConfidenceTree:
    """From the networks of held-out speakers' utterances, and the words that were said in each."""
    correct = [
        step.edit is Edit.CORRECT
        for network, reference in zip(networks, references, strict=True)
        for step in align_words(list(map(fold, reference)), [fold(entry.word) for entry in network.best()])
        if step.hypothesis is not None
    ]
    features = [word_features(network) for network in networks or [ConfusionNetwork(())]]
    return fit_confidence(np.concatenate(features), correct)


def write_networks(networks: Mapping[str, ConfusionNetwork]) -> Iterator[str]:
    """One JSON document of the networks by utterance id, with a line for each set."""
    yield f'{{"format": "{NAME}", "version": {VERSION}, "utterances": ['
    for count, (name, network) in enumerate(networks.items(), 1):
        yield f'  {{"id": {json.dumps(name, ensure_ascii=False)}, "sets": ['
        for position, rivals in enumerate(network.sets, 1):
            entries = [
                {
                    "text": word,
                    "posterior": round(posterior, 8),
                    "start": round(start, 3),
                    "end": round(end, 3),
                }
                for word, posterior, start, end in rivals.entries
            ]
            comma = "," if position < len(network.sets) else ""
            yield f"    {json.dumps(entries, ensure_ascii=False)}{comma}"
        yield "  ]}," if count < len(networks) else "  ]}"
    yield "]}"
