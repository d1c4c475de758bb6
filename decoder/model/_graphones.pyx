"""Beam search for the likeliest graphones that spell a word."""

from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from decoder.lm._automaton cimport View, step, view_of


cdef struct Path:
    int previous  # the path without its last graphone, or -1
    int graphone
    int state
    float cost


def best_graphones(automaton, const int[::1] first_graphone, const int[::1] letters, const int[::1] offsets,
                   int most_paths, float beam, int[::1] chosen):
    """Fills chosen[len(letters)] for the words letters[offsets[w]:offsets[w + 1]].

    Letter `l` has the graphones first_graphone[l]:first_graphone[l + 1]: at least one.
    """
    cdef View lm = view_of(automaton)
    cdef vector[Path] paths, extended
    cdef vector[pair[float, int]] ranked
    cdef vector[int] reached = vector[int](len(automaton.backoff_state), -1)  # the last position to keep each
    cdef int word, position, first, index, graphone, state, rank
    cdef float cost, best
    with nogil:
        for word in range(offsets.shape[0] - 1):
            paths.assign(1, Path(-1, -1, lm.start, 0))
            first = 0
            for position in range(offsets[word], offsets[word + 1]):
                extended.clear()
                ranked.clear()
                best = 0
                for index in range(first, <int>paths.size()):
                    for graphone in range(first_graphone[letters[position]],
                                          first_graphone[letters[position] + 1]):
                        cost = paths[index].cost - step(&lm, paths[index].state, graphone, &state)
                        if position == offsets[word + 1] - 1:
                            cost -= lm.final_log_probability[state]
                        if ranked.empty() or cost < best:
                            best = cost
                        if cost <= best + beam:
                            ranked.push_back(pair[float, int](cost, extended.size()))
                            extended.push_back(Path(index, graphone, state, cost))
                sort(ranked.begin(), ranked.end())
                first = paths.size()
                for rank in range(<int>ranked.size()):
                    if ranked[rank].first > best + beam or <int>paths.size() - first == most_paths:
                        break
                    state = extended[ranked[rank].second].state
                    if reached[state] != position:
                        reached[state] = position
                        paths.push_back(extended[ranked[rank].second])
            index = first
            for position in range(offsets[word + 1] - 1, offsets[word] - 1, -1):
                chosen[position] = paths[index].graphone
                index = paths[index].previous
