"""`asr features`: audio to HTK parameter files or NumPy arrays, and HTK parameter files to text."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from typer import Argument, Option

from asr.cli.options import Encoding, RunCommands, Track
from asr.cli.terminal import emit, finish
from asr.corpus import Utterance, file_names, read_inputs
from asr.errors import InputError, Problem
from asr.files.atomic import check_not_inputs, replacing
from asr.files.audio import naming_audio
from asr.progress import say
from decoder.arrays import FloatArray
from frontend import AUDIO_SUFFIXES, FrontEnd, Moments, add_derivatives, read_audio
from frontend.htk import HtkParameters, htk_kind, read_htk, write_htk

STANDARD_INPUT = Path("-")


class FeatureFormat(StrEnum):
    """The kinds of file that are written."""

    HTK = "htk"
    NPY = "npy"


def command(
    inputs: Annotated[list[Path], Argument(help="Audio files, folders or corpora; - is standard input.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="A file for one recording, else a folder.")
    ] = None,
    file_format: Annotated[
        FeatureFormat | None, Option("--format", help="Default: npy for a .npy file, else htk.")
    ] = None,
    show: Annotated[bool, Option("--show", help="Print HTK parameter files instead.")] = False,
    kind: Annotated[str, Option(help="plp, mfcc, fbank or psf (python_speech_features).")] = FrontEnd.kind,
    telephone: Annotated[bool, Option("--telephone", help="8 kHz, 125-3800 Hz.")] = False,
    rate: Annotated[int | None, Option(help="Resample to this rate first.")] = None,
    low_hz: Annotated[float | None, Option(help="The band's lower edge.")] = None,
    high_hz: Annotated[float | None, Option(help="The band's upper edge.")] = None,
    filters: Annotated[int | None, Option(help="The number of mel filters.")] = None,
    cepstra: Annotated[int | None, Option(help="The number of cepstra besides c0.")] = None,
    energy: Annotated[bool, Option("--energy", help="Log energy in place of c0.")] = False,
    preemphasis: Annotated[float | None, Option(help="From 0 (none) to 1.")] = None,
    like_htk: Annotated[bool, Option("--like-htk", help="No DC removal and no noise floor.")] = False,
    warp: Annotated[float, Option(help="The warp factor; under 1 suits a short vocal tract.")] = 1.0,
    warp_low_hz: Annotated[float | None, Option(help="HTK's WARPLCUTOFF.")] = None,
    warp_high_hz: Annotated[float | None, Option(help="HTK's WARPUCUTOFF.")] = None,
    derivatives: Annotated[int, Option(min=0, max=3, help="How many derivatives to append.")] = 2,
    normalise: Annotated[
        bool, Option("--normalise", help="Zero mean and unit variance for each speaker.")
    ] = False,
    channel: Annotated[int | None, Option(min=1, help="This channel alone, counting from 1.")] = None,
    track: Track = None,
    compress: Annotated[bool, Option("--compress", help="HTK's 16-bit compression (_C).")] = False,
    checksum: Annotated[bool, Option("--checksum", help="HTK's checksum (_K).")] = False,
    encoding: Encoding = None,
    run_commands: RunCommands = False,
) -> None:
    """Compute features, or show an HTK parameter file.

    Example: asr features talk.mp3 -o talk.npy --kind fbank --filters 40
    """
    check_not_inputs([output], inputs)
    if show:
        _show(inputs, output)
        return
    if output is None:
        raise typer.BadParameter("say where to write with -o, or print an HTK file with --show.")
    if output.suffix.lower() in AUDIO_SUFFIXES:
        raise InputError(output, "this is a name for audio. End it in .htk or .npy, or name a folder.")
    front_end = _front_end(
        FrontEnd.telephone() if telephone else FrontEnd(),
        warp,
        kind=kind,
        rate=rate,
        low_hz=low_hz,
        high_hz=high_hz,
        filters=filters,
        cepstra=cepstra,
        energy=energy,
        preemphasis=preemphasis,
        warp_low_hz=warp_low_hz,
        warp_high_hz=warp_high_hz,
        **({"remove_dc": False, "noise_floor": 0.0} if like_htk else {}),
    )
    chosen_format = file_format or (
        FeatureFormat.NPY if output.suffix.lower() == ".npy" else FeatureFormat.HTK
    )
    if chosen_format is FeatureFormat.NPY and (compress or checksum):
        raise typer.BadParameter("--compress and --checksum are for HTK files only.")
    utterances, failures = _utterances(inputs, channel, track, encoding, run_commands)
    paths = _paths(utterances, output, chosen_format)

    warnings: list[Problem] = []

    def features(utterance: Utterance) -> FloatArray:
        statics = front_end.statics(_samples(utterance, front_end.rate, warnings), warp)
        if not len(statics):
            raise InputError(utterance.audio, f"{utterance.id} is shorter than one frame. Leave it out.")
        return add_derivatives(statics, derivatives)

    written = 0
    for name, frames in _computed(utterances, features, normalise, failures):
        with replacing(paths[name]) as partial, partial.open("wb") as stream:
            if chosen_format is FeatureFormat.NPY:
                np.save(stream, frames)
            else:
                code = htk_kind(front_end, derivatives, zero_mean=normalise)
                write_htk(stream, HtkParameters(frames, code, front_end.frame_seconds), compress, checksum)
        written += 1
    for warning in dict.fromkeys(warnings):
        say(f"warning: {warning}")
    finish(failures, written > 0)


def _front_end(base: FrontEnd, warp_factor: float, **settings: Any) -> FrontEnd:
    try:
        front_end = replace(base, **{name: value for name, value in settings.items() if value is not None})
        # Tries the warp on no frames, so that a bad one is refused before any audio is read.
        front_end.from_spectra(front_end.spectra(np.zeros(0, dtype=np.float32)), warp_factor)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.") from error
    return front_end


def _utterances(
    inputs: Sequence[Path], channel: int | None, track: int | None, encoding: str | None, run_commands: bool
) -> tuple[list[Utterance], list[Problem]]:
    if STANDARD_INPUT in inputs:
        if len(inputs) > 1:
            raise typer.BadParameter("standard input must be the only input.")
        utterances, failures = [Utterance("stdin", STANDARD_INPUT, "stdin", None, "stdin", track=track)], []
    else:
        corpus = read_inputs(inputs, encoding=encoding, run_commands=run_commands, track=track)
        utterances, failures = list(corpus.utterances), list(corpus.failures)
        for note in corpus.warnings:
            say(f"warning: {note}")
    if channel is not None:
        utterances = [replace(u, channel=channel - 1) for u in utterances if u.channel in (None, channel - 1)]
        if not utterances and not failures:
            raise typer.BadParameter(f"no utterance is on channel {channel}.")
    return utterances, failures


def _samples(utterance: Utterance, rate: int, warnings: list[Problem]) -> FloatArray:
    if utterance.audio != STANDARD_INPUT:
        return utterance.sound.samples(rate, warnings)
    with naming_audio("standard input"):
        audio = read_audio(sys.stdin.buffer, rate, utterance.channel, track=utterance.track)
    warnings += [Problem("standard input", message) for message in audio.warnings]
    return audio.samples


def _paths(utterances: Sequence[Utterance], output: Path, file_format: FeatureFormat) -> dict[str, Path]:
    if output.is_dir() or not (output.suffix or output.exists()):
        names = file_names(utterance.id for utterance in utterances)
        return {utterance_id: output / f"{name}.{file_format}" for utterance_id, name in names.items()}
    if len(utterances) > 1:
        raise InputError(output, f"one file cannot hold {len(utterances)} utterances. Name a folder.")
    return {utterance.id: output for utterance in utterances}


def _computed(
    utterances: Sequence[Utterance],
    features: Callable[[Utterance], FloatArray],
    normalise: bool,
    failures: list[Problem],
) -> Iterator[tuple[str, FloatArray]]:
    """Each utterance's id and frames. Those that cannot be read are added to `failures`."""
    groups: dict[str, list[Utterance]] = {}
    for utterance in utterances:
        groups.setdefault(utterance.speaker if normalise else utterance.id, []).append(utterance)
    for group in groups.values():
        done = {}
        for utterance in group:
            try:
                done[utterance.id] = features(utterance)
            except InputError as error:
                failures.append(error.problem)
        if normalise and done:
            first, *others = map(Moments.of, done.values())
            moments = sum(others, first)
            done = {name: moments.normalise(frames) for name, frames in done.items()}
        yield from done.items()


def _show(paths: Sequence[Path], output: Path | None) -> None:
    failures: list[Problem] = []

    def lines() -> Iterator[str]:
        for path in paths:
            try:
                with naming_audio(path), path.open("rb") as stream:
                    parameters = read_htk(stream)
            except InputError as error:
                failures.append(error.problem)
                continue
            if parameters.checksum_matches is False:
                say(Problem(str(path), "the checksum does not match, so the values may be damaged."))
            count, dimension = parameters.frames.shape
            yield (
                f"# {str(path)!r}: {parameters.kind}, {count} frames of {dimension} values, "
                f"every {1000 * parameters.frame_seconds:g} ms"
            )
            for frame in parameters.frames:
                yield " ".join(f"{value:.7g}" for value in frame.tolist())

    emit(lines(), output)
    finish(failures, len(failures) < len(paths))
