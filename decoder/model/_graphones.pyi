from decoder.arrays import IntArray
from decoder.lm import Automaton

def best_graphones(
    automaton: Automaton,
    first_graphone: IntArray,
    letters: IntArray,
    offsets: IntArray,
    most_paths: int,
    beam: float,
    chosen: IntArray,
) -> None: ...
