"""HTK's Standard Lattice Format, in and out."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from decoder.arrays import DoubleArray, IntArray, floats, ints, offsets_of, require
from decoder.errors import FormatError
from decoder.lattice.lattice import LAST_FRAME, NO_WORD, Lattice, Pause, Scales
from decoder.lattice.marks import STATES_A_MARK, PhoneMarks
from decoder.lattice.slf_text import (
    LARGEST_NUMBER,
    escape,
    format_marks,
    number,
    parse_marks,
    split_fields,
    unescape,
    whole_number,
)

MAX_SIZE = 5_000_000  # nodes, and links
LONGEST_LINE = 100_000
NULL = "!NULL"
_SILENCES = frozenset({"<s>", "</s>", "<sil>", "!sent_start", "!sent_end", "!enter", "!exit"})
_EMPTY = frozenset({"", "!null", "<eps>"})
_SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "time": "t",
    "WORD": "W",
    "var": "v",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
    "div": "d",
}
_SCALES = {"acscale": "acoustic", "lmscale": "language", "prscale": "pronunciation"}
_UNSET = -2  # a link without a word of its own takes its node's
_MOST_VARIANTS = 1_000_000
LONGEST_STEP_BACK = 0.02  # seconds; Sphinx4 has links that end a frame before they start
_MOST_DELAYS = 100  # of nodes in a row
_SPHINX_POSTERIOR_SCALE, _SPHINX_DECODING_SCALE = 1 / 20, 1 / 9.5  # its defaults for ascale and bestpathlw


@dataclass(frozen=True)
class Origin:
    """Where a lattice's speech lies. The recording is empty if that is not known."""

    recording: str = ""
    channel: str = "A"
    start: float = 0.0  # seconds


def write_slf(
    lattice: Lattice, scales: Scales, utterance: str = "", origin: Origin = Origin()
) -> Iterator[str]:
    """The lines of a file, with words on links. A pause is `!NULL`, and its kind is the variant.

    The header holds the `scales`, the `utterance`'s id, and the `lattice`'s `origin` in its recording.
    """
    yield "VERSION=1.0"
    if utterance:
        yield f"UTTERANCE={escape(utterance)}"
    if origin.recording:
        yield f"recording={escape(origin.recording)} channel={escape(origin.channel)} offset={origin.start}"
    weights = " ".join(f"{field}={float(getattr(scales, name))}" for field, name in _SCALES.items())
    yield f"{weights} wdpenalty={float(scales.word_penalty)}"
    if lattice.frame_seconds != Lattice.frame_seconds:
        yield f"framesecs={lattice.frame_seconds}"
    yield f"N={len(lattice.node_frame)} L={len(lattice.source)}"
    for node, seconds in enumerate((lattice.node_frame * lattice.frame_seconds).tolist()):
        yield f"I={node} t={seconds:.10g}"
    words = [*map(escape, lattice.words), NULL]  # NO_WORD indexes the last
    marks = format_marks(lattice.marks, lattice.frame_seconds) if lattice.marks else []
    offsets = lattice.marks.offsets.tolist() if lattice.marks else []
    columns = lattice.source, lattice.target, lattice.word, lattice.variant
    scores = lattice.acoustic, lattice.language, lattice.pronunciation
    rows = zip(*(column.tolist() for column in columns + scores), strict=True)
    for arc, (source, target, word, variant, acoustic, language, pronunciation) in enumerate(rows):
        line = (
            f"J={arc} S={source} E={target} W={words[word]} v={variant + 1} a={acoustic:.7g} l={language:.7g}"
        )
        if pronunciation:
            line += f" r={pronunciation:.7g}"
        if marks and offsets[arc] < offsets[arc + 1]:
            line += f" d=:{''.join(marks[offsets[arc] : offsets[arc + 1]])}"
        yield line


def read_slf(lines: Iterable[str]) -> tuple[Lattice, Scales]:
    """The lattice in an SLF file's `lines`, with words on links or on nodes, and its header's scales."""
    reader = _Reader()
    for line_number, line in enumerate(lines, 1):
        try:
            reader.take(line)
        except FormatError as error:
            raise FormatError(error.message, line_number) from error
    return reader.finish()


def read_origin(lines: Iterable[str]) -> Origin:
    """From the header of a file that `read_slf` takes."""
    for line in lines:
        fields = split_fields(line)
        if "I" in fields or "J" in fields:
            break
        if "recording" in fields:
            start = number("offset", fields.get("offset", "0"))
            require(0 <= start < math.inf, "offset must be a time in seconds.")
            return Origin(unescape(fields["recording"]), unescape(fields.get("channel", "A")), start)
    return Origin()


class _Reader:
    """Gathers rows as they come, so memory follows the file and not its header."""

    def __init__(self) -> None:
        self.header: dict[str, float] = {}
        self.nodes = self.links = -1
        self.from_sphinx = self.has_language = False
        self.words: dict[str, int] = {}
        self.labels: dict[tuple[str, str], tuple[int, int]] = {}
        self.phones: dict[str, int] = {}
        self.node_rows = array("d")  # id, time, word, variant
        self.link_rows = array("d")  # id, source, target, word, variant, marks, a, l, r, p
        self.mark_rows = array("d")  # phone, states, seconds, score

    def take(self, line: str) -> None:
        if len(line) > LONGEST_LINE:
            raise FormatError(
                f"the line has over {LONGEST_LINE:,} characters. Write one node or link a line."
            )
        fields = split_fields(line)
        if not _SHORT_NAMES.keys().isdisjoint(fields):
            fields = {_SHORT_NAMES.get(name, name): value for name, value in fields.items()}
        if "J" in fields or "I" in fields:
            require(min(self.nodes, self.links) >= 0, "the sizes must come first. Add N=nodes L=links.")
            (self._link if "J" in fields else self._node)(fields)
        elif fields:
            self._header(fields)
        elif "generated by PocketSphinx" in line:
            self.from_sphinx = True

    def _header(self, fields: dict[str, str]) -> None:
        require("SUBLAT" not in fields, "sub-lattices are not read. Expand them into one lattice.")
        for name, value in fields.items():
            if name in ("N", "L"):
                require(not self.node_rows, "a second lattice starts here. Give each a file of its own.")
                size = whole_number(name, value, MAX_SIZE + 1)
                self.nodes, self.links = (size, self.links) if name == "N" else (self.nodes, size)
            elif name == "VERSION":
                require(
                    not re.match(r"[2-9]|1\d", value),
                    "this release reads version 1 of SLF. Upgrade Consensus.",
                )
            elif name in ("start", "end"):
                self.header[name] = whole_number(name, value, MAX_SIZE)
            elif name in (*_SCALES, "wdpenalty", "base", "tscale", "framesecs"):
                self.header[name] = number(name, value)
                require(math.isfinite(self.header[name]), f"{name} must be finite.")

    def _node(self, fields: dict[str, str]) -> None:
        if len(self.node_rows) == 4 * self.nodes:
            raise FormatError(f"there are more nodes than N={self.nodes}. Correct the header.")
        node = whole_number("I", fields["I"], self.nodes)
        self.node_rows.extend((node, number("t", fields.get("t", "0")), *self._label(fields)))

    def _link(self, fields: dict[str, str]) -> None:
        if len(self.link_rows) == 10 * self.links:
            raise FormatError(f"there are more links than L={self.links}. Correct the header.")
        require("S" in fields and "E" in fields, "a link needs its nodes. Write J=0 S=0 E=1.")
        marks = list(parse_marks(fields["d"])) if "d" in fields else []
        for phone, states, seconds, score in marks:
            self.mark_rows.extend((self.phones.setdefault(phone, len(self.phones)), *states, seconds, score))
        self.has_language |= "l" in fields
        self.link_rows.extend(
            (
                whole_number("J", fields["J"], self.links + 1),  # some writers count from 1
                whole_number("S", fields["S"], self.nodes),
                whole_number("E", fields["E"], self.nodes),
                *self._label(fields),
                len(marks),
                *[number(name, fields[name]) if name in fields else math.nan for name in "alrp"],
            )
        )

    def _label(self, fields: dict[str, str]) -> tuple[int, int]:
        """The word and variant of a node or link."""
        if "W" not in fields:
            return _UNSET, 0
        written = fields["W"], fields.get("v", "1")
        if written not in self.labels:
            text = written[0] if self.from_sphinx else unescape(written[0])
            whole = re.sub(r"\.0*$", "", written[1])  # Kaldi writes v=0.000000
            variant = max(whole_number("v", whole, _MOST_VARIANTS) - 1, 0)
            if text.lower() in _SILENCES:
                self.labels[written] = NO_WORD, Pause.SILENCE
            elif text.lower() in _EMPTY:
                self.labels[written] = NO_WORD, min(variant, Pause.SILENCE)
            else:
                self.labels[written] = self.words.setdefault(text, len(self.words)), variant
        return self.labels[written]

    def finish(self) -> tuple[Lattice, Scales]:
        require(self.nodes > 0, "this is not a lattice: it has no line N=nodes L=links. Give an SLF file.")
        nodes, links = np.reshape(self.node_rows, (-1, 4)), np.reshape(self.link_rows, (-1, 10))
        require(
            (len(nodes), len(links)) == (self.nodes, self.links),
            f"the header promises {self.nodes:,} nodes and {self.links:,} links, and there are "
            f"{len(nodes):,} and {len(links):,}. The file may be cut short: copy it again.",
        )
        for name, ids in (("I", nodes[:, 0]), ("J", links[:, 0])):
            uses = np.bincount(ints(ids), minlength=1)
            require(uses.max() <= 1, f"{name}={uses.argmax()} is given twice. Number each once.")
        nodes = nodes[np.argsort(nodes[:, 0])]
        frame, node_label = self._frames(nodes[:, 1]), ints(nodes[:, 2:])
        node_label[node_label[:, 0] == _UNSET] = NO_WORD, Pause.NONE
        source, target, label = ints(links[:, 1]), ints(links[:, 2]), ints(links[:, 3:5])
        self._delay_early_nodes(frame, source, target, links[:, 0])
        # In HTK a node's word ends at the node; in PocketSphinx it starts there.
        unset = label[:, 0] == _UNSET
        label[unset] = node_label[(source if self.from_sphinx else target)[unset]]
        scores, scales = self._scores(links[:, 6:], source)

        # Extra arcs join several starts or ends into one, and carry a node's word where no link does.
        starts, ends = self._terminals("start", source, target), self._terminals("end", target, source)
        silent = np.zeros_like(node_label) + np.array([NO_WORD, Pause.NONE])
        before = (node_label if unset.any() and not self.from_sphinx else silent)[starts]
        after = (node_label if self.from_sphinx else silent)[ends]
        first, last = starts[0], ends[0]
        if len(starts) > 1 or before[0, 0] != NO_WORD:
            first, frame = len(frame), np.r_[frame, frame[starts].min()]
            source, target = np.r_[source, np.full(len(starts), first)], np.r_[target, starts]
            label = np.r_[label, before]
        if len(ends) > 1 or after[0, 0] != NO_WORD:
            last, frame = len(frame), np.r_[frame, frame[ends].max()]
            source, target = np.r_[source, ends], np.r_[target, np.full(len(ends), last)]
            label = np.r_[label, after]
        added = len(source) - self.links
        scores = np.pad(scores, ((0, added), (0, 0)))
        order = np.r_[first, np.setdiff1d(np.arange(len(frame)), [first, last]), last][: len(frame)]
        new = np.zeros(len(frame), dtype=np.int32)
        new[order] = np.arange(len(order))

        lattice = Lattice.build(
            words=tuple(self.words),
            node_frame=frame[order],
            source=new[source],
            target=new[target],
            word=label[:, 0],
            variant=label[:, 1],
            acoustic=scores[:, 0],
            language=scores[:, 1],
            pronunciation=scores[:, 2],
            marks=self._marks(np.pad(links[:, 5], (0, added))),
            frame_seconds=self.frame_seconds,
        )
        return lattice, scales

    @property
    def frame_seconds(self) -> float:
        return self.header.get("framesecs", Lattice.frame_seconds)

    def _frames(self, times: DoubleArray) -> IntArray:
        require(
            1e-6 <= self.frame_seconds <= 1, "framesecs must be a frame's length in seconds, such as 0.01."
        )
        require(self.header.get("tscale", 1) > 0, "tscale must be positive.")
        frames = np.rint(times * self.header.get("tscale", 1) / self.frame_seconds)
        inside = ((frames >= 0) & (frames <= LAST_FRAME)).all()
        require(inside, f"times must be seconds from 0 to {LAST_FRAME * self.frame_seconds:,.0f}.")
        return ints(frames)

    def _delay_early_nodes(
        self, frame: IntArray, source: IntArray, target: IntArray, ids: DoubleArray
    ) -> None:
        """Changes `frame` so that a link which runs a little backwards takes no time."""
        slack = round(LONGEST_STEP_BACK / self.frame_seconds)
        backwards = np.flatnonzero(frame[source] - frame[target] > slack)
        if not len(backwards):
            for _ in range(_MOST_DELAYS):
                if not len(backwards := np.flatnonzero(frame[source] > frame[target])):
                    return
                np.maximum.at(frame, target[backwards], frame[source[backwards]])
        raise FormatError(f"J={ids[backwards[0]]:.0f} ends before it starts. Correct its nodes' t=.")

    def _terminals(self, name: str, near: IntArray, far: IntArray) -> IntArray:
        """The start or end that the header names, else the nodes that are at only that end of links."""
        if name in self.header:
            require(self.header[name] < self.nodes, f"{name}={self.header[name]} is not a node.")
            return ints([self.header[name]])
        found = np.setdiff1d(near, far) if self.links else [0]
        require(len(found) > 0, f"the lattice has no {name} node. Give one without loops.")
        return ints(found)

    def _logs(self, scores: ArrayLike) -> DoubleArray:
        """Natural logs of scores in the file's base. An absent score, NaN, is certainty."""
        base, given = self.header.get("base", math.e), np.asarray(scores, dtype=np.float64)
        require(base == 0 or base > 1, "base must be above 1, or 0 for scores that are not logarithms.")
        require(base > 0 or not (given < 0).any(), "with base=0, no score can be negative.")
        with np.errstate(divide="ignore"):
            return np.where(np.isnan(given), 0.0, given * math.log(base) if base else np.log(given))

    def _scores(self, columns: DoubleArray, source: IntArray) -> tuple[DoubleArray, Scales]:
        scores, posterior = self._logs(columns[:, :3]), columns[:, 3]
        penalty = float(self._logs(self.header.get("wdpenalty") or math.nan))
        weights = {name: self.header.get(field, 1.0) for field, name in _SCALES.items()}
        if self.has_language or not self.links or not (posterior >= 0).all():
            return scores, Scales(word_penalty=penalty, **weights)
        # PocketSphinx gives posteriors and no language scores. A path's posterior is the product of its
        # links' shares of their sources', so what the acoustic scores leave of that is its language score,
        # up to a constant. Rounding to zero must not cut a path.
        posterior = np.maximum(posterior, 1 / LARGEST_NUMBER)
        share = np.log(posterior / np.bincount(source, posterior)[source])
        scores[:, 1] = share - _SPHINX_POSTERIOR_SCALE * np.maximum(scores[:, 0], -LARGEST_NUMBER)
        return scores, Scales(acoustic=_SPHINX_DECODING_SCALE)

    def _marks(self, counts: DoubleArray) -> PhoneMarks | None:
        if not self.mark_rows:
            return None
        rows = np.reshape(self.mark_rows, (-1, STATES_A_MARK + 3))
        return PhoneMarks(
            phones=tuple(self.phones),
            offsets=offsets_of(counts),
            phone=ints(rows[:, 0]),
            states=ints(rows[:, 1:-2]),
            frames=self._frames(rows[:, -2]),
            acoustic=floats(rows[:, -1] * math.log(self.header.get("base") or math.e)),
        )
