"""Reading ELAN's annotation files (`.eaf`).

pympi reads only a path, in the encoding that the file states, and fails where the schema is not named.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

from asr.corpus.fields import LATEST_TIME
from asr.corpus.grids import Grid, Interval, Tier
from asr.corpus.textgrids import check_tier_count
from decoder import FormatError
from decoder.spelling import fold

DEEPEST_NESTING = 20  # of elements; ELAN's own go to 5

Milliseconds = int
Span = tuple[Milliseconds, Milliseconds]

_REMEDY = "Open it in ELAN, and save it again."


def parse_elan(lines: Sequence[str]) -> Element:
    """The XML document in a file's `lines`. Raises FormatError."""
    text = "\n".join(lines).replace("\u00a0", "&#160;").lstrip()
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise FormatError(f"it has a DOCTYPE, which ELAN does not write. {_REMEDY}")
    try:
        document = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        message = f"this is not a whole ELAN file ({ErrorString(error.code)}). {_REMEDY}"
        raise FormatError(message, error.position[0]) from error
    if document.tag != "ANNOTATION_DOCUMENT" or document.find("/".join("*" * DEEPEST_NESTING)) is not None:
        raise FormatError("this XML is not an ELAN file. Give the .eaf file that ELAN saved.", 1)
    return document


def read_elan(lines: Sequence[str], audio: Path) -> Grid:
    """Every tier in a file's `lines`, in the time of the recording `audio`. Raises FormatError.

    Annotations that subdivide another, and have no times of their own, are joined into one.
    """
    document = parse_elan(lines)
    if any(own.get("TIME_UNITS", "milliseconds") != "milliseconds" for own in document.findall("HEADER")):
        raise FormatError(f"its times are not in milliseconds. {_REMEDY}")
    elements = document.findall("TIER")
    check_tier_count(len(elements))
    spans, origin = _spans(document), time_origin(document, audio)
    tiers = tuple(_tier(element, spans, origin) for element in elements)
    return Grid(tiers, 0.0, max((own.end for tier in tiers for own in tier.intervals), default=0.0))


def linked_media(document: Element, audio: Path) -> Element | None:
    """The `document`'s link to `audio`, or else to a file that differs from it in the extension alone."""
    names = {
        link: PurePosixPath(fold(unquote(link.get("MEDIA_URL", "")).replace("\\", "/")))
        for link in document.findall("HEADER/MEDIA_DESCRIPTOR")
    }
    same_name = [link for link, name in names.items() if name.name == fold(audio.name)]
    same_stem = [link for link, name in names.items() if name.stem == fold(audio.stem)]
    return next(iter(same_name + same_stem), None)


def time_origin(document: Element, audio: Path) -> Milliseconds:
    """The time in `audio` at which the `document`'s own time starts, as set by synchronising media."""
    link = linked_media(document, audio)
    links = document.findall("HEADER/MEDIA_DESCRIPTOR")
    if link is None and len(links) == 1:  # the recording has been renamed
        link = links[0]
    return 0 if link is None else _milliseconds(link.get("TIME_ORIGIN") or "0")


def _milliseconds(text: str) -> Milliseconds:
    if not re.fullmatch(r"\s*-?[0-9]{1,12}\s*", text) or abs(int(text)) > 1000 * LATEST_TIME:
        raise FormatError(f'"{text[:40]}" is not a time in milliseconds. {_REMEDY}')
    return int(text)


def _tier(element: Element, spans: dict[str, Span], origin: Milliseconds) -> Tier:
    texts: dict[Span, list[str]] = defaultdict(list)
    for annotation in _in_spoken_order(element.findall("ANNOTATION/*")):
        name = annotation.get("ANNOTATION_ID", "")
        if name not in spans:
            raise FormatError(f'the annotation "{name[:40]}" refers to one that has no times. {_REMEDY}')
        texts[spans[name]].append(annotation.findtext("ANNOTATION_VALUE", ""))
    intervals = (
        Interval((origin + start) / 1000, (origin + end) / 1000, " ".join(parts))
        for (start, end), parts in texts.items()
    )
    return Tier(
        element.get("TIER_ID", ""),
        tuple(sorted(intervals)),
        parent=element.get("PARENT_REF"),
        kind=element.get("LINGUISTIC_TYPE_REF", ""),
        participant=element.get("PARTICIPANT", ""),
    )


def _in_spoken_order(annotations: list[Element]) -> list[Element]:
    """The parts of a symbolic subdivision each name the one before, and may stand in any order."""
    following = {own.get("PREVIOUS_ANNOTATION"): own for own in annotations if own.get("PREVIOUS_ANNOTATION")}
    ordered = []
    for annotation in (own for own in annotations if not own.get("PREVIOUS_ANNOTATION")):
        ordered.append(annotation)
        while (after := following.pop(ordered[-1].get("ANNOTATION_ID"), None)) is not None:
            ordered.append(after)
    return list(dict.fromkeys(ordered + annotations))


def _spans(document: Element) -> dict[str, Span]:
    """By annotation. One that refers to another has that one's times."""
    slots = _Slots(document)
    spans: dict[str, Span] = {}
    for tier in document.findall("TIER"):
        spans |= slots.spans(tier.findall("ANNOTATION/ALIGNABLE_ANNOTATION"))
    children = defaultdict(list)
    for annotation in document.findall("TIER/ANNOTATION/REF_ANNOTATION"):
        children[annotation.get("ANNOTATION_REF", "")].append(annotation.get("ANNOTATION_ID", ""))
    waiting = list(spans)
    while waiting:
        parent = waiting.pop()
        for child in children.pop(parent, []):
            spans[child] = spans[parent]
            waiting.append(child)
    return spans


class _Slots:
    """The document's time slots. One without a time lies between its neighbours that have one."""

    def __init__(self, document: Element) -> None:
        slots = {own.get("TIME_SLOT_ID", ""): own.get("TIME_VALUE") for own in document.iter("TIME_SLOT")}
        self._times = {name: _milliseconds(value) for name, value in slots.items() if value is not None}
        self._earliest = self._carried(list(slots), 0)
        self._latest = self._carried(list(reversed(slots)), max(self._times.values(), default=0))

    def spans(self, annotations: list[Element]) -> dict[str, Span]:
        """Of one tier's `annotations`. Those that meet at slots without times share one span."""
        links = [(own.get("TIME_SLOT_REF1", ""), own.get("TIME_SLOT_REF2", "")) for own in annotations]
        starts, ends = self._chained(links), self._chained([(end, start) for start, end in links])
        spans = {}
        for annotation, (first, last) in zip(annotations, links, strict=True):
            name = annotation.get("ANNOTATION_ID", "")
            if first not in self._earliest or last not in self._latest:
                raise FormatError(f'the annotation "{name[:40]}" names a time slot that is absent. {_REMEDY}')
            start, end = starts.get(first, self._earliest[first]), ends.get(last, self._latest[last])
            if end < start:
                raise FormatError(f'the annotation "{name[:40]}" ends before it starts. Correct its times.')
            spans[name] = start, end
        return spans

    def _carried(self, names: list[str], time: Milliseconds) -> dict[str, Milliseconds]:
        carried = {}
        for name in names:
            carried[name] = time = self._times.get(name, time)
        return carried

    def _chained(self, links: list[tuple[str, str]]) -> dict[str, Milliseconds]:
        """For each slot without a time, that of the slot from which a chain of `links` leads to it."""
        onward = {source: target for source, target in links if target not in self._times}
        found = {}
        for slot in [source for source in onward if source in self._times]:
            time = self._times[slot]
            while slot in onward:
                slot = onward.pop(slot)
                found[slot] = time
        return found
