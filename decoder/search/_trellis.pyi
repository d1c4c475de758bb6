from decoder.arrays import DoubleArray, FloatArray, IntArray

class Trellis:
    log_total: float
    def __init__(
        self,
        first_arc: IntArray,
        target: IntArray,
        weight: DoubleArray,
        offsets: IntArray,
        states: IntArray,
        arc_of: IntArray,
        transitions: DoubleArray,
        earliest: IntArray,
        latest: IntArray,
    ) -> None: ...
    def forward(self, scores: FloatArray, scale: float, beam: float, summing: bool) -> bool: ...
    def best_places(self) -> IntArray: ...
    def backward(self, smallest: float) -> tuple[IntArray, IntArray, FloatArray, IntArray, DoubleArray]: ...
