"""Linear discriminant analysis: the projection of spliced frames that best separates the tied states."""

from dataclasses import dataclass

import numpy as np

from decoder.arrays import DoubleArray, FloatArray, check_indices, floats, require
from decoder.model.acoustic import Occupancies
from decoder.model.transformed import FeatureTransform

SMALLEST_VARIANCE = 1e-6  # within classes, as a share of the total; constant or repeated inputs have none


@dataclass
class LdaStatistics:
    """Only the sums are kept by class: the scatter within classes is the total less that between them."""

    occupancy: DoubleArray  # [classes]
    sums: DoubleArray  # [classes, dimensions]
    products: DoubleArray  # [dimensions, dimensions]

    @classmethod
    def zeros(cls, class_count: int, dimension: int) -> "LdaStatistics":
        return cls(
            np.zeros(class_count), np.zeros((class_count, dimension)), np.zeros((dimension, dimension))
        )

    def accumulate(self, spliced: FloatArray, occupancies: Occupancies) -> None:
        from scipy.sparse import coo_array

        check_indices("the occupancies' frames", occupancies.frame, len(spliced))
        check_indices("the occupancies' states", occupancies.state, len(self.occupancy))
        frames, weights = spliced.astype(np.float64), occupancies.weight.astype(np.float64)
        seen, row = np.unique(occupancies.state, return_inverse=True)
        members = coo_array((weights, (row, occupancies.frame)), shape=(len(seen), len(frames)))
        self.occupancy[seen] += members.sum(axis=1)
        self.sums[seen] += members @ frames
        self.products += (frames.T * members.sum(axis=0)) @ frames

    def __add__(self, other: "LdaStatistics") -> "LdaStatistics":
        return LdaStatistics(
            self.occupancy + other.occupancy, self.sums + other.sums, self.products + other.products
        )


def estimate_lda(statistics: LdaStatistics, dimension: int) -> FeatureTransform:
    """Outputs have zero mean and unit variance within classes; the one that separates best comes first."""
    from scipy.linalg import eigh

    inputs = len(statistics.products)
    require(0 < dimension <= inputs, f"LDA cannot make {dimension} values from {inputs}. Ask for fewer")
    seen = statistics.occupancy > 0
    require(seen.any(), "LDA has no aligned frames")
    occupancy, sums = statistics.occupancy[seen], statistics.sums[seen]
    count = occupancy.sum()
    mean = sums.sum(axis=0) / count
    total = statistics.products / count - np.outer(mean, mean)
    between = (sums.T / occupancy) @ sums / count - np.outer(mean, mean)
    floor = SMALLEST_VARIANCE * np.maximum(total.diagonal(), SMALLEST_VARIANCE * (1 + mean**2))
    matrix = eigh(between, total - between + np.diag(floor))[1].T[::-1][:dimension]
    # An eigenvector's sign depends on the LAPACK build; the model should not.
    matrix = matrix * np.sign(np.take_along_axis(matrix, np.abs(matrix).argmax(axis=1)[:, None], axis=1))
    return FeatureTransform(floats(matrix), floats(-matrix @ mean))
