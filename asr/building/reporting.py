"""The last step of training: the report in the model's folder."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from asr.building.pipeline import Pipeline
from asr.files.atomic import write_lines
from asr.model.folder import Model
from asr.reports.training import Findings, Misfit, training_report
from training.screening import worst_fits

REPORT = "report.html"


def leave_report(folder: Path, model: Model, pipeline: Pipeline, findings: Findings) -> Path | None:
    """The model is saved by now, so whatever goes wrong here is only a warning."""
    path = folder / REPORT
    try:
        title = f"Training of {folder.resolve().name}"
        write_lines(
            path, [training_report(title, model.training, model.passes, _with_misfits(findings, pipeline))]
        )
    except Exception as error:
        pipeline.run.observer.noted(f"warning: the model is whole, but its report was not made: {error}")
        with suppress(OSError):
            path.unlink()  # an earlier one would describe another model
        return None
    return path


def _with_misfits(findings: Findings, pipeline: Pipeline) -> Findings:
    listener, key = pipeline.screener()
    fits, median = worst_fits(pipeline.run, listener, key, pipeline.dictionary)
    words = {recording.id: recording.words for recording in listener.data.recordings}
    frame = pipeline.model.front_end.frame_seconds
    misfits = [
        Misfit(own.utterance, own.fit, words[own.utterance], own.worst_word, own.worst_frame * frame)
        for own in fits
    ]
    return replace(findings, misfits=misfits, median_fit=median)
