import numpy as np
from numpy.typing import NDArray

from decoder.arrays import FloatArray, IntArray

class Kernel:
    def __init__(self, means: FloatArray, deviations: FloatArray, table: FloatArray, steps: int) -> None: ...
    def distances(self, first: IntArray, second: IntArray) -> FloatArray: ...
    def offer_all(self, nearest: IntArray, distances: FloatArray) -> None: ...
    def offer_two_steps(
        self,
        nearest: IntArray,
        distances: FloatArray,
        offsets: IntArray,
        target: IntArray,
        fresh: NDArray[np.uint8],
    ) -> None: ...
