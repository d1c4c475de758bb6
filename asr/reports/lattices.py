"""Pictures of a lattice and of a confusion network: points on a line, joined by words in lanes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr.errors import InputError
from asr.files.atomic import replacing
from decoder.lattice import NO_WORD, ConfusionNetwork, Lattice, Scales

SUFFIXES = (".svg", ".png", ".pdf")
MOST_LINKS = 400
_LONGEST_LABEL = 30
_NO_WORD = "\N{GREEK SMALL LETTER EPSILON}"
_INCHES_A_LETTER, _INCHES_A_LANE, _LEAST_INCHES, _BEND_INCHES = 0.085, 0.36, 0.36, 0.14
_MOST_PIXELS = 30_000
_CHOSEN, _OTHER = "#0b5cad", "#6b7280"


class Link(NamedTuple):
    """Between two points, counted from 0. An empty word is a pause, or no word."""

    first: int
    last: int
    word: str
    posterior: float
    chosen: bool


class Picture(NamedTuple):
    seconds: Sequence[float]  # of each point
    links: Sequence[Link]


class View(NamedTuple):
    """What to show: the best words, and others that reach a posterior, between two times."""

    min_posterior: float
    start: float
    end: float

    def shows(self, start: float, end: float, posterior: float, chosen: bool) -> bool:
        return (chosen or posterior >= self.min_posterior) and start <= self.end and end >= self.start


def lattice_picture(lattice: Lattice, scales: Scales, view: View) -> Picture:
    """Nodes of one time become one point, and arcs of one word between two points become one link."""
    frames = lattice.node_frame if lattice.node_frame.any() else np.arange(len(lattice.node_frame))
    rows = np.column_stack([frames[lattice.source], frames[lattice.target], lattice.word])
    spans, span_of_arc = np.unique(rows, axis=0, return_inverse=True)
    span_of_arc = span_of_arc.ravel()
    posteriors = np.bincount(span_of_arc, lattice.arc_posteriors(scales))
    best = set(span_of_arc[lattice.best_path(scales)].tolist())
    seconds = lattice.frame_seconds if lattice.node_frame.any() else 0.0
    links = [
        Link(start, end, "" if word == NO_WORD else lattice.words[word], posterior, span in best)
        for span, ((start, end, word), posterior) in enumerate(zip(spans.tolist(), posteriors, strict=True))
        if start < end and view.shows(start * seconds, end * seconds, posterior, span in best)
    ]
    used = sorted({frame for link in links for frame in link[:2]})
    point = {frame: place for place, frame in enumerate(used)}
    links = [link._replace(first=point[link.first], last=point[link.last]) for link in links]
    return Picture([frame * seconds for frame in used], links)


def network_picture(network: ConfusionNetwork, view: View) -> Picture:
    seconds: list[float] = []
    links, end = [], 0.0
    for rivals in network.sets:
        best = rivals.best
        shown = [
            entry
            for entry in rivals.entries
            if view.shows(best.start, best.end, entry.posterior, entry is best)
        ]
        if any(entry.word for entry in shown):
            point, end = len(seconds), best.end
            seconds.append(best.start)
            links += [Link(point, point + 1, entry.word, entry.posterior, entry is best) for entry in shown]
    # A set for part of a long word may start after the set of the whole.
    return Picture(np.minimum.accumulate([end, *seconds[::-1]])[::-1].tolist(), links)


def draw(picture: Picture, title: str, path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, f"a picture's name must end in one of {', '.join(SUFFIXES)}.")
    if not picture.links:
        raise InputError(title, "there are no words to draw. Check --start and --end.")
    if len(picture.links) > MOST_LINKS:
        raise InputError(
            title,
            f"{len(picture.links):,} links are too many to draw; the limit is {MOST_LINKS}. "
            "Choose a part with --start and --end, or raise --min-posterior.",
        )
    links = sorted(picture.links, key=lambda link: (not link.chosen, -link.posterior))
    x, lanes = _places(links, len(picture.seconds)), _lanes(links, len(picture.seconds))
    left, right = -0.4, max(x[-1], _INCHES_A_LETTER * 1.5 * len(title)) + 0.4
    bottom, top = -0.6, max(lanes) * _INCHES_A_LANE + 0.6
    # Words are the user's text: they stay text in SVG, and a dollar sign starts no formula.
    with rc_context({"svg.fonttype": "none", "text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(right - left, top - bottom))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        axes.text(0, top - 0.1, _printable(title), va="top", weight="bold")
        for link, lane in zip(links, lanes, strict=True):
            start, end, y = x[link.first], x[link.last], lane * _INCHES_A_LANE
            colour = _CHOSEN if link.chosen else _OTHER
            axes.plot(
                [start, start + _BEND_INCHES, end - _BEND_INCHES, end],
                [0, y, y, 0],
                color=colour,
                linewidth=0.5 + 2.5 * link.posterior,
                linestyle="-" if link.word else ":",
            )
            paper = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5}
            height = y + 0.05 if lane else -0.22  # under the line, no rival's link crosses a label
            axes.text(
                (start + end) / 2, height, _label(link), ha="center", va="bottom", color=colour, bbox=paper
            )
        ends = [x[point] for link in links if link.chosen for point in (link.first, link.last)]
        axes.plot(x, np.zeros(len(x)), "o", color=_OTHER, markerfacecolor="white", markersize=4)
        axes.plot(ends, np.zeros(len(ends)), "o", color="black", markersize=5)
        for place, seconds in zip(x, picture.seconds, strict=True):
            axes.text(place, -0.3, f"{seconds:.2f}", ha="center", va="top", size=7, color=_OTHER)
        with replacing(path) as partial:
            dpi = min(120, _MOST_PIXELS / max(right - left, top - bottom))
            figure.savefig(partial, format=path.suffix.lower()[1:], dpi=dpi)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _label(link: Link) -> str:
    return f"{_printable(link.word[:_LONGEST_LABEL]) or _NO_WORD} {link.posterior:.2f}"


def _places(links: Sequence[Link], points: int) -> list[float]:
    """Inches along the line, such that each link has room for its label."""
    x = [0.0]
    for point in range(1, points):
        room = [
            x[link.first] + _INCHES_A_LETTER * len(_label(link)) + 2 * _BEND_INCHES
            for link in links
            if link.last == point
        ]
        x.append(max([x[-1] + _LEAST_INCHES, *room]))
    return x


def _lanes(links: Sequence[Link], points: int) -> list[int]:
    """Each link in turn takes the lowest free lane. Lane 0, the line itself, is for the chosen ones."""
    taken = np.zeros((len(links) + 1, points), dtype=bool)
    lanes = []
    for link in links:
        lowest = 0 if link.chosen else 1
        lanes.append(lowest + int(taken[lowest:, link.first : link.last].any(axis=1).argmin()))
        taken[lanes[-1], link.first : link.last] = True
    return lanes
