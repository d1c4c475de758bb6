from decoder.lm import Automaton
from decoder.search.network import Network

class Composition:
    def __init__(self, network: Network, automaton: Automaton, language_scale: float) -> None: ...
