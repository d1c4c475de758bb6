"""Recognises a corpus by what is there, and hands it to its layout's reader."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from string import ascii_uppercase

from asr.corpus.calls import is_call
from asr.corpus.collector import Collector
from asr.corpus.folders import files_in, files_under, is_audio, is_unrecognised_media
from asr.corpus.ids import numbered, recording_names, speakers_alike, with_unique_ids
from asr.corpus.kaldi import kaldi_list, read_kaldi
from asr.corpus.lhotse import is_lhotse, read_lhotse, supervisions_beside
from asr.corpus.librispeech import is_chapter_transcript, read_librispeech
from asr.corpus.manifests import MANIFEST_SUFFIXES, first_entry, is_utterance, read_manifest
from asr.corpus.records import Corpus, Utterance
from asr.corpus.sidecars import pair_sidecars, read_sidecars
from asr.corpus.sphinx import read_sphinx
from asr.corpus.stm import read_stm_corpus
from asr.corpus.tables import TABLE_SUFFIXES, is_corpus_table, read_table
from asr.errors import ArgumentError, InputError, PathName, Problem, naming
from asr.files.text import text_suffix

UNUSED_SHOWN = 5
_LAYOUTS = (
    "Give a Kaldi data folder, a LibriSpeech folder, a Sphinx .fileids file, a CSV or TSV table, a JSON "
    "manifest, an STM file, or a folder of audio with transcripts such as .txt or .TextGrid files beside it."
)


def read_corpus(
    path: PathName,
    *,
    encoding: str | None = None,
    run_commands: bool = False,
    need_words: bool = True,
    track: int | None = None,
) -> Corpus:
    """The corpus at `path`, in any layout. Bad items go to `failures`; InputError means that none was listed.

    `encoding` is that of text files that are not Unicode. `run_commands` lets a list's shell commands run.
    With `need_words`, audio without a transcript is a failure. `track` is the sound track of every file,
    counted from 1; None is the one that a player plays.
    """
    _check_track(track)
    return _on_track(_read(Path(path), Collector(encoding, run_commands, need_words)), track)


def read_references(path: PathName, encoding: str | None = None) -> Corpus:
    """The ids, speakers, times and words of the corpus at `path`, whether or not its audio is there.

    `encoding` is that of text files that are not Unicode.
    """
    return _read(Path(path), Collector(encoding, need_audio=False))


def read_inputs(
    paths: PathName | Iterable[PathName],
    *,
    encoding: str | None = None,
    run_commands: bool = False,
    channels: str | None = None,
    track: int | None = None,
) -> Corpus:
    """The audio files, folders and corpora at `paths`, to be recognised. One that fails becomes a problem.

    `channels` is "mix" or "apart", where no corpus chooses one. By default only SPHERE calls are kept apart.
    `encoding`, `run_commands` and `track` are as for `read_corpus`.
    """
    if channels not in (None, "mix", "apart"):
        raise ArgumentError("channels", f"there is no choice {channels}. Use mix or apart.")
    _check_track(track)
    given = list(dict.fromkeys(map(Path, [paths] if isinstance(paths, str | PathLike) else paths)))
    names = recording_names(path for path in given if not is_corpus(path))
    corpora = []
    for path in given:
        try:
            if name := names.get(path):
                with naming(path):
                    path.stat()
                corpus = Corpus((Utterance(name, path, name, None, name),))
            else:
                corpus = read_corpus(path, encoding=encoding, run_commands=run_commands, need_words=False)
        except InputError as error:
            corpus = Corpus((), (error.problem,))
        corpora.append(corpus)
    joined = _on_track(join_corpora(corpora), track)
    sides = [side for utterance in joined.utterances for side in _by_channel(utterance, channels)]
    return replace(joined, utterances=with_unique_ids(sides))


def _check_track(track: int | None) -> None:
    if track is not None and track < 1:
        raise ArgumentError("track", f"there is no track {track}. Count them from 1.")


def _on_track(corpus: Corpus, track: int | None) -> Corpus:
    if track is None:
        return corpus
    return replace(corpus, utterances=tuple(replace(item, track=track) for item in corpus.utterances))


def _by_channel(utterance: Utterance, channels: str | None) -> list[Utterance]:
    """Each channel that is kept apart is a speaker. Unreadable audio is reported when it is loaded."""
    count = 2 if channels is None and is_call(utterance) else 1
    if channels == "apart" and utterance.channel is None and utterance.command is None:
        with suppress(InputError):
            count = utterance.sound.info().channels
    if count == 1:
        return [utterance]
    names = ascii_uppercase[:count] if count <= len(ascii_uppercase) else map(str, range(1, count + 1))
    return [
        replace(
            utterance,
            id=f"{utterance.id}-{name}",
            speaker=f"{utterance.recording}-{name}",
            words=None,
            channel=channel,
            channel_name=name,
            gender=None,
        )
        for channel, name in enumerate(names)
    ]


def is_corpus(path: PathName) -> bool:
    """Whether the path is a folder or is named like a corpus's list, unlike audio or plain text."""
    path = Path(path)
    listed = text_suffix(path) in (".fileids", ".stm", ".scp", ".jsonl", ".ndjson", *TABLE_SUFFIXES)
    try:
        return listed or is_chapter_transcript(path) or path.is_dir() or _is_manifest(path, None)
    except OSError:
        return False


def join_corpora(corpora: Sequence[Corpus]) -> Corpus:
    """The `corpora` as one, with distinct ids. A recording's name that recurs in a later one is numbered."""
    keys = list(
        dict.fromkeys((part, u.recording) for part, corpus in enumerate(corpora) for u in corpus.utterances)
    )
    names = dict(zip(keys, numbered([recording for _, recording in keys]), strict=True))
    utterances = []
    for part, corpus in enumerate(corpora):
        for utterance in corpus.utterances:
            if (name := names[part, utterance.recording]) != utterance.recording:
                speaker = name if utterance.speaker == utterance.recording else utterance.speaker
                utterance = replace(utterance, recording=name, speaker=speaker)
            utterances.append(utterance)
    unique = with_unique_ids(utterances)
    renamed = [
        Problem(str(new.audio), f'the id "{old.id}" is taken, so this is "{new.id}".')
        for old, new in zip(utterances, unique, strict=True)
        if old.id != new.id
    ]
    warnings = [note for corpus in corpora for note in corpus.warnings]
    return Corpus(
        unique,
        tuple(problem for corpus in corpora for problem in corpus.failures),
        tuple(dict.fromkeys([*warnings, *renamed, *speakers_alike(unique)])),
        next((corpus.lexicon for corpus in corpora if corpus.lexicon), None),
        tuple(path for corpus in corpora for path in corpus.lists),
    )


def _read(path: Path, collector: Collector) -> Corpus:
    with naming(path):
        path.stat()
        if path.is_dir():
            _read_folder(path, collector)
        else:
            _read_list(path, collector)
    if not collector.utterances and not collector.failures:
        wanted = "utterances" if collector.need_words else "audio"
        raise InputError(path, f"found no {wanted}. {_advice(collector)}")
    return collector.corpus()


def _advice(collector: Collector) -> str:
    """A warning about what was passed over may be the reason that nothing was found."""
    return " ".join([*map(str, collector.warnings[:3]), _LAYOUTS])


def _is_manifest(path: Path, encoding: str | None) -> bool:
    first = first_entry(path, encoding)
    return is_lhotse(first) or is_utterance(first)


def _read_list(path: Path, collector: Collector) -> None:
    suffix = text_suffix(path)
    if suffix == ".fileids":
        read_sphinx(path, collector)
    elif suffix == ".stm":
        read_stm_corpus([path], collector)
    elif path == kaldi_list(path.parent, "wav.scp"):
        read_kaldi(path.parent, collector)
    elif is_chapter_transcript(path):
        read_librispeech([path], collector)
    elif suffix in TABLE_SUFFIXES or (suffix == ".txt" and is_corpus_table(path, collector.encoding)):
        read_table(path, collector)
    elif is_lhotse(first := first_entry(path, collector.encoding)):
        read_lhotse(path, first, collector)
    elif suffix in MANIFEST_SUFFIXES and (first or suffix != ".json"):
        read_manifest(path, collector)
    else:
        raise InputError(path, f"this is not a corpus. {_LAYOUTS}")


def _read_folder(folder: Path, collector: Collector) -> None:
    if kaldi_list(folder, "wav.scp") or (not collector.need_audio and (folder / "text").is_file()):
        read_kaldi(folder, collector)
        if collector.need_audio and not any(utterance.command for utterance in collector.utterances):
            _name_unused(folder, list(files_under(folder, [])), collector)
        return
    files = list(files_under(folder, collector.failures))
    for path in filter(is_unrecognised_media, files if collector.need_audio else ()):
        message = "seems to be audio or video, but its suffix is not known. To use it, name it or convert it."
        collector.note(path, message)
    if any(map(is_chapter_transcript, files)):
        read_librispeech(files, collector)
        _name_unused(folder, files, collector)
        return
    has_sidecars = any(pair_sidecars(files).values())
    lists = [] if has_sidecars else _lists_in(folder, files, collector)
    if lists and all(text_suffix(path) == ".stm" for path in lists):
        read_stm_corpus(lists, collector)
    elif len(lists) == 1:
        _read_list(lists[0], collector)
    elif lists and (collector.need_words or not any(map(is_audio, files))):
        shown = ", ".join(str(path.relative_to(folder)) for path in lists[:8])
        raise InputError(folder, f"holds several corpora ({shown}). Name the one to use.")
    elif collector.need_words and collector.need_audio and not has_sidecars:
        raise InputError(folder, f"found no audio with transcripts. {_advice(collector)}")
    else:
        read_sidecars(folder, files, collector)
        return
    _name_unused(folder, files, collector)


def _name_unused(folder: Path, files: Sequence[Path], collector: Collector) -> None:
    """Warns of the audio among `files` that the corpus's lists leave out, unless a failure names it."""
    real_folder = cache(Path.resolve)
    named = [
        *(each.audio for each in collector.utterances),
        *(Path(each.source) for each in collector.failures),
    ]
    names = {path.name for path in files}
    used = {real_folder(path.parent) / path.name for path in named if path.name in names}
    unused = [path for path in filter(is_audio, files) if real_folder(path.parent) / path.name not in used]
    if unused:
        shown = ", ".join(str(path.relative_to(folder)) for path in unused[:UNUSED_SHOWN])
        more = f" and {len(unused) - UNUSED_SHOWN:,} more" if len(unused) > UNUSED_SHOWN else ""
        collector.note(folder, f"has audio files that are not used: {shown}{more}.")


def _lists_in(folder: Path, files: Sequence[Path], collector: Collector) -> list[Path]:
    """The files under a folder that each describe a corpus."""
    lists = [path for path in files if text_suffix(path) in (".fileids", ".stm") or path.name == "wav.scp"]
    for path in files_in(folder):
        try:
            is_table = text_suffix(path) in TABLE_SUFFIXES and is_corpus_table(path, collector.encoding)
            if is_table or (_is_manifest(path, collector.encoding) and not supervisions_beside(path)):
                lists.append(path)
        except InputError as error:
            if collector.need_words:
                raise
            collector.warnings.append(error.problem)
    return lists
