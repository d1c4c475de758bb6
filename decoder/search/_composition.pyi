from decoder.lm import Automaton
from decoder.search.prefix_tree import PrefixTree

class Composition:
    def __init__(self, network: PrefixTree, automaton: Automaton, language_scale: float) -> None: ...
