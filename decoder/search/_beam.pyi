from decoder.arrays import FloatArray, IntArray
from decoder.search._composition import Composition
from decoder.search._traces import Traces

def phone_maxima(scores: FloatArray, phone_of_state: IntArray, maxima: FloatArray) -> None: ...

class Search:
    traces: Traces
    frame: int
    def __init__(
        self,
        graph: Composition,
        log_transitions: FloatArray,
        acoustic_scale: float,
        beam: float,
        lattice_beam: float,
        most_active: int,
    ) -> None: ...
    def close(self) -> None: ...
    def advance(self, scores: FloatArray, outlooks: FloatArray) -> None: ...
    def ends(self) -> list[tuple[int, float]]: ...
    def last_boundary(self) -> int: ...
