from decoder.arrays import FloatArray, IntArray
from decoder.lm.automaton import Automaton

def walk(automaton: Automaton, state: int, words: IntArray, scores: FloatArray) -> int: ...
def step_each(
    automaton: Automaton, states: IntArray, words: IntArray, scores: FloatArray, targets: IntArray
) -> None: ...
