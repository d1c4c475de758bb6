"""Writing ELAN's annotation files (`.eaf`), in version 3.0 of the format."""

import mimetypes
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asr.corpus.elan import Milliseconds, linked_media, parse_elan, time_origin
from asr.corpus.fields import LATEST_TIME
from asr.corpus.grids import Tier
from asr.errors import InputError, naming
from asr.formats.sources import Source
from asr.formats.tiers import our_tiers, whole_grid
from asr.results import Transcript

_TYPE = "aligned"
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_DATE = "1970-01-01T00:00:00+00:00"  # the format demands one, and the same input must give the same file
_LAST_ID = "lastUsedAnnotationId"
_FIRST_SECTIONS = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE")  # in the schema's order
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_elan(transcripts: Sequence[Transcript], source: Source = Source()) -> Iterator[str]:
    """The `transcripts` of the recording `source`. Kept ELAN tiers stay in their own document, whole."""
    origin = 0
    if source.keep_tiers and source.file and source.file.is_elan:
        with naming(source.file.path):
            document = parse_elan(source.file.lines())
            origin = time_origin(document, source.file.whole.audio)
        tiers: Sequence[Tier] = our_tiers(transcripts, source)
    else:
        document = Element("ANNOTATION_DOCUMENT", AUTHOR="", DATE=_DATE, FORMAT="3.0", VERSION="3.0")
        tiers = whole_grid(transcripts, source).tiers
    document.attrib.setdefault(_SCHEMA, "http://www.mpi.nl/tools/elan/EAFv3.0.xsd")
    if document.find("HEADER") is None:
        SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    _add_tiers(document, tiers, origin)
    _link_media(document, source, origin)
    ranks = {tag: rank for rank, tag in enumerate(_FIRST_SECTIONS)}
    document[:] = sorted(document, key=lambda section: ranks.get(section.tag, len(ranks)))
    ElementTree.indent(document, "    ")
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield from _NOT_XML.sub("\ufffd", ElementTree.tostring(document, encoding="unicode")).split("\n")


def _child(parent: Element, tag: str, **attributes: str) -> Element:
    """It is made if it is not there."""
    found = (own for own in parent.findall(tag) if attributes.items() <= own.attrib.items())
    child = next(found, None)
    return SubElement(parent, tag, attributes) if child is None else child


def _highest_number(names: Sequence[str]) -> int:
    return max((int(digits) for name in names for digits in re.findall("[0-9]{1,18}", name)), default=0)


def _add_tiers(document: Element, tiers: Sequence[Tier], origin: Milliseconds) -> None:
    order = _child(document, "TIME_ORDER")
    last_id = _child(_child(document, "HEADER"), "PROPERTY", NAME=_LAST_ID)
    used = [own.get("ANNOTATION_ID", "") for own in document.findall("TIER/ANNOTATION/*")]
    annotations = _highest_number([*used, last_id.text or ""])
    slots = count(_highest_number([own.get("TIME_SLOT_ID", "") for own in order]) + 1)
    kind = _alignable_type(document)
    names = {own.get("TIER_ID") for own in document.findall("TIER")}
    for tier in tiers:
        name = tier.name or "unnamed"
        while name in names:  # Praat lets tiers share a name
            name += "'"
        names.add(name)
        element = SubElement(document, "TIER", LINGUISTIC_TYPE_REF=kind, TIER_ID=name)
        if tier.participant:
            element.set("PARTICIPANT", tier.participant)
        end = 0
        for interval in (own for own in tier.intervals if own.text):
            start = max(end, round(1000 * interval.start) - origin)
            end = max(start + 1, round(1000 * interval.end) - origin)
            if end > 1000 * LATEST_TIME:
                message = f'"{interval.text[:40]}" ends after {LATEST_TIME:,.0f} s. Correct its times.'
                raise InputError(f'the tier "{tier.name}"', message)
            annotations += 1
            annotation = SubElement(
                SubElement(element, "ANNOTATION"), "ALIGNABLE_ANNOTATION", ANNOTATION_ID=f"a{annotations}"
            )
            for reference, time in (("TIME_SLOT_REF1", start), ("TIME_SLOT_REF2", end)):
                annotation.set(reference, slot := f"ts{next(slots)}")
                SubElement(order, "TIME_SLOT", TIME_SLOT_ID=slot, TIME_VALUE=str(time))
            SubElement(annotation, "ANNOTATION_VALUE").text = interval.text
    last_id.text = str(annotations)
    _sort_slots(order)


def _alignable_type(document: Element) -> str:
    constrained = {
        own.get("LINGUISTIC_TYPE_ID")
        for own in document.findall("LINGUISTIC_TYPE")
        if own.get("CONSTRAINTS") or own.get("CONTROLLED_VOCABULARY_REF")
    }
    name = _TYPE
    while name in constrained:
        name += "'"
    kind = _child(document, "LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID=name)
    kind.attrib |= {"GRAPHIC_REFERENCES": "false", "TIME_ALIGNABLE": "true"}
    return name


def _sort_slots(order: Element) -> None:
    """By time. A slot without one stays behind the slot that it follows."""
    times, time = {}, 0
    for slot in order:
        with suppress(ValueError):
            time = int(slot.get("TIME_VALUE", ""))
        times[slot] = time
    order[:] = sorted(order, key=times.__getitem__)


def _link_media(document: Element, source: Source, origin: Milliseconds) -> None:
    """ELAN tries the absolute address first, and the relative one if the folder has been moved."""
    if source.audio is None:
        return
    audio = source.audio.absolute()
    header, link = _child(document, "HEADER"), linked_media(document, audio)
    if link is None or not link.get("MEDIA_URL", "").endswith(audio.suffix):
        link = Element("MEDIA_DESCRIPTOR", MIME_TYPE=mimetypes.guess_type(audio.name)[0] or "unknown")
        if origin:
            link.set("TIME_ORIGIN", str(origin))
        header.insert(len(header.findall("MEDIA_DESCRIPTOR")), link)
    link.set("MEDIA_URL", f"file:///{audio.as_posix().lstrip('/')}")  # ELAN writes spaces as they are
    with suppress(ValueError):  # on another drive
        relative = Path(
            os.path.relpath(audio, source.path.parent if source.path else audio.parent)
        ).as_posix()
        link.set("RELATIVE_MEDIA_URL", relative if relative.startswith("../") else f"./{relative}")
