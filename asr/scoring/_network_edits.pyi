from decoder.arrays import FloatArray, IntArray

class Aligner:
    def __init__(
        self,
        reference: IntArray,
        deletion: FloatArray,
        hypothesis: IntArray,
        insertion: FloatArray,
        offsets: IntArray,
        matches: IntArray,
        substitution: float,
    ) -> None: ...
    def start(self, row: FloatArray) -> None: ...
    def fill(self, table: FloatArray, first: int, left: int) -> None: ...
    def trace(self, table: FloatArray, first: int, left: int) -> tuple[int, list[tuple[int, int]]]: ...
