import numpy as np
from numpy.typing import NDArray

from decoder.arrays import DoubleArray, FloatArray, IntArray

def best_instruction_set() -> int: ...

class Kernel:
    def __init__(
        self,
        coefficients: FloatArray,
        offsets: IntArray,
        gaussian: IntArray,
        log_weight: FloatArray,
        instruction_set: int,
    ) -> None: ...
    def score(
        self, expanded: FloatArray, wanted: NDArray[np.uint8], size: int, sparse: bool, scores: FloatArray
    ) -> None: ...
    def share_out(
        self,
        expanded: FloatArray,
        frame: IntArray,
        state: IntArray,
        weight: FloatArray,
        smallest_share: float,
    ) -> tuple[IntArray, IntArray, FloatArray, float]: ...
    def accumulate(
        self,
        expanded: FloatArray,
        frame: IntArray,
        component: IntArray,
        weight: FloatArray,
        moments: DoubleArray,
        component_occupancy: DoubleArray,
    ) -> None: ...
