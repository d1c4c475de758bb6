from decoder.arrays import BoolArray, FloatArray, IntArray

def needed_links(offsets: IntArray, target: IntArray, length: FloatArray, detour: float) -> BoolArray: ...

class Search:
    def __init__(
        self,
        coefficients: FloatArray,
        log_weight: FloatArray,
        offsets: IntArray,
        target: IntArray,
        instruction_set: int,
    ) -> None: ...
    def run(
        self, expanded: FloatArray, probes: IntArray, most: int, carried: int, beam: float
    ) -> tuple[IntArray, IntArray, FloatArray]: ...
