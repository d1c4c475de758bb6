import pytest
from numpy.testing import assert_allclose

from tests.training.discriminative.cases import DICTIONARY
from tests.training.runs import untrained
from training.accumulation import gather


@pytest.mark.parametrize("baum_welch", [False, True])
def test_each_frame_counts_by_its_utterances_weight(baum_welch):
    weights = (3, 0, 1, 0.5)
    run, start = untrained(weights)
    with run.executor:
        counts = gather(run, start.data, start.system.hmms, DICTIONARY, baum_welch)
    features = [example.features for chunk in start.data.chunks for example in chunk.examples()]
    sums = sum(weight * frames.sum(axis=0) for weight, frames in zip(weights, features, strict=True))
    assert_allclose([counts.frames.sum(), counts.statistics.occupancy.sum()], 50 * sum(weights), rtol=1e-3)
    assert_allclose(counts.statistics.sums.sum(axis=0), sums, atol=0.05)
