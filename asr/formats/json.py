"""Our own format, the only one that holds everything in a transcript."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast, get_args

from asr.results import Alternative, Annotation, Flag, FlagKind, Phone, Transcript, Word
from decoder import FormatError

NAME = "consensus-transcripts"
VERSION = 1
_LARGEST_NUMBER = 1e15
_REMEDY = "Give a file that `asr transcribe --format json` wrote."


def write_json(transcripts: Sequence[Transcript]) -> Iterator[str]:
    """The `transcripts` as one document, with a line for each word so that no line is long."""
    yield f'{{"format": "{NAME}", "version": {VERSION}, "utterances": ['
    for position, transcript in enumerate(transcripts, 1):
        head: dict[str, Any] = {
            "id": transcript.id,
            "recording": transcript.recording,
            "channel": transcript.channel,
            "speaker": transcript.speaker,
            **_span(transcript),
            "score": _rounded(transcript.score),
        }
        if transcript.annotations:
            head["annotations"] = [
                {"text": own.text, "position": own.position} for own in transcript.annotations
            ]
        yield f'  {_dump(head).removesuffix("}")}, "words": ['
        yield from _items([_word_fields(word) for word in transcript.words])
        end = "]}," if position < len(transcripts) else "]}"
        if transcript.flags:
            yield '  ], "flags": ['
            yield from _items([{"kind": flag.kind, **_span(flag)} for flag in transcript.flags])
            yield f"  {end}"
        else:
            yield f'  ], "flags": [{end}'
    yield "]}"


def _items(objects: Sequence[dict[str, Any]]) -> Iterator[str]:
    for index, fields in enumerate(objects, 1):
        yield f"    {_dump(fields)}{',' if index < len(objects) else ''}"


def _dump(fields: dict[str, Any]) -> str:
    return json.dumps(fields, ensure_ascii=False, allow_nan=False)


def _span(timed: Transcript | Word | Phone | Flag) -> dict[str, Any]:
    return {"text": timed.text, "start": round(float(timed.start), 3), "end": round(float(timed.end), 3)}


def _rounded(probability: float | None) -> float | None:
    return None if probability is None else round(float(probability), 4)


def _word_fields(word: Word) -> dict[str, Any]:
    return {
        **_span(word),
        "confidence": _rounded(word.confidence),
        "alternatives": [
            {"text": choice.text, "posterior": round(float(choice.posterior), 4)}
            for choice in word.alternatives
        ],
        "phones": [{**_span(phone), "confidence": _rounded(phone.confidence)} for phone in word.phones],
    }


def read_json(lines: Iterable[str]) -> list[Transcript]:
    """The transcripts in a file's `lines`. Raises FormatError."""
    text = "\n".join(lines)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise FormatError(f"this is not JSON ({error.msg}). {_REMEDY}", error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise FormatError(f"this JSON nests too deeply or holds too long a number. {_REMEDY}") from error
    if not isinstance(document, dict) or document.get("format") != NAME:
        raise FormatError(f"this JSON does not hold transcripts. {_REMEDY}")
    if (version := _number(document, "version")) != VERSION:
        raise FormatError(
            f"its format version is {version:g}, and only {VERSION} is known. Update Consensus."
        )
    return [
        Transcript(
            id=_text(utterance, "id"),
            words=tuple(_word(word) for word in _objects(utterance, "words")),
            recording=_text(utterance, "recording"),
            start=_number(utterance, "start"),
            end=_number(utterance, "end"),
            channel=_text(utterance, "channel"),
            speaker=_text(utterance, "speaker"),
            flags=tuple(map(_flag, _objects({"flags": [], **utterance}, "flags"))),
            score=_optional_number(utterance, "score"),
            annotations=tuple(
                Annotation(_text(own, "text"), max(0, int(_number(own, "position"))))
                for own in _objects({"annotations": [], **utterance}, "annotations")
            ),
        )
        for utterance in _objects(document, "utterances")
    ]


def _word(fields: dict[str, Any]) -> Word:
    return Word(
        *_read_span(fields),
        confidence=_optional_number(fields, "confidence"),
        alternatives=tuple(
            Alternative(_text(choice, "text"), _number(choice, "posterior"))
            for choice in _objects(fields, "alternatives")
        ),
        phones=tuple(
            Phone(*_read_span(phone), _optional_number(phone, "confidence"))
            for phone in _objects(fields, "phones")
        ),
    )


def _flag(fields: dict[str, Any]) -> Flag:
    if (kind := _text(fields, "kind")) not in get_args(FlagKind):
        raise FormatError(f'"{kind[:40]}" is not a kind of flag. {_REMEDY}')
    text, start, end = _read_span(fields)
    return Flag(cast(FlagKind, kind), start, end, text)


def _read_span(fields: dict[str, Any]) -> tuple[str, float, float]:
    return _text(fields, "text"), _number(fields, "start"), _number(fields, "end")


def _text(fields: dict[str, Any], key: str) -> str:
    if not isinstance(value := fields.get(key), str):
        raise FormatError(f'a "{key}" is missing or is not text. {_REMEDY}')
    return value.encode(errors="replace").decode()  # an escape can spell half of a surrogate pair


def _number(fields: dict[str, Any], key: str) -> float:
    if not isinstance(value := fields.get(key), int | float) or not abs(value) < _LARGEST_NUMBER:
        raise FormatError(f'a "{key}" is missing or is not a number. {_REMEDY}')
    return float(value)


def _optional_number(fields: dict[str, Any], key: str) -> float | None:
    return None if fields.get(key) is None else _number(fields, key)


def _objects(fields: dict[str, Any], key: str) -> list[dict[str, Any]]:
    if not isinstance(value := fields.get(key), list) or not all(isinstance(item, dict) for item in value):
        raise FormatError(f'"{key}" is missing or is not a list of objects. {_REMEDY}')
    return value
