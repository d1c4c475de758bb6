"""Telephone calls: a two-channel SPHERE file has one speaker a channel, and is never mixed down."""

from asr.corpus.folders import is_file
from asr.corpus.records import Utterance
from frontend import AudioError, audio_info


def is_call(utterance: Utterance) -> bool:
    """Whether the utterance is both sides of a call. Unreadable audio is reported when it is loaded."""
    if utterance.channel is not None or utterance.command is not None or not is_file(utterance.audio):
        return False
    try:
        with utterance.audio.open("rb") as stream:
            if stream.read(7) != b"NIST_1A":
                return False
        return audio_info(utterance.audio).channels == 2
    except (OSError, AudioError):
        return False
