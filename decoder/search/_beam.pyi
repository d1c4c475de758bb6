from decoder.arrays import FloatArray
from decoder.search._composition import Composition
from decoder.search._traces import Traces

class Search:
    traces: Traces
    frame: int
    instance_frames: int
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
    def advance(self, scores: FloatArray) -> None: ...
    def ends(self) -> list[tuple[int, float]]: ...
    def last_boundary(self) -> int: ...
