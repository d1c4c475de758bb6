from decoder.arrays import DoubleArray, IntArray

class Traces:
    def lattice(
        self, ends: list[tuple[int, float]], beam: float, most_arcs: int
    ) -> tuple[IntArray, IntArray, DoubleArray, int] | None: ...
