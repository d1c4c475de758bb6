"""What each technique of adaptation and modelling adds, on LibriSpeech's development speakers.

    python -m recipes.adaptation LIBRISPEECH [-o FOLDER]

Every row is a best path with its own scales, and is compared with the row that it names.
"""

from typing import Any

from recipes.librispeech import LibriSpeech
from recipes.shared import DENSE_LATTICES, parser_for, print_table, run

LATER_PASSES = ("MMIE", "P3", "P4", "P5", "CNC")  # of the preset; they need discriminative training
# Three small systems on the same alignments, which differ in their features alone.
SCHEDULE = {"iterations": 8, "growing": 6, "realign_before": [], "transform_before": [], "baum_welch": 0}
SMALL = {"start": "base", "size": 0.4, "schedule": SCHEDULE}
SYSTEMS = {
    "small": {**SMALL, "splice": 0},
    "small-lda": SMALL,
    "small-vtln": {**SMALL, "warp": True},
    "soft": {"method": "soft-tied", "start": "sat"},
}


def rescoring(lattices: str, system: str, **adaptation: Any) -> dict[str, Any]:
    """Adapted to the same pass's words if any transform is named."""
    step: dict[str, Any] = {"system": system, "lattices": lattices, "consensus": False}
    if adaptation:
        step |= {"supervision": lattices, "adaptation": {"fmllr": False, "mllr": False, **adaptation}}
    return step


FMLLR = {"fmllr": "full", "fmllr_iterations": 1}
# name: what it shows, the pass that it is compared with, its settings if the preset has no such pass
ROWS: dict[str, tuple[str, str | None, dict[str, Any] | None]] = {
    "small": ("Small triphones on derivatives", None, rescoring("P1", "small")),
    "lda": ("LDA and MLLT", "small", rescoring("P1", "small-lda")),
    "vtln": ("VTLN", "lda", rescoring("P1", "small-vtln")),
    "block": ("MLLR, block-diagonal", "small", rescoring("P1", "small", mllr="block")),
    "fv": ("Full variance", "block", rescoring("P1", "small", mllr="block", full_variance="block")),
    "plain": (
        "`base`, no pronunciation probabilities",
        None,
        {**rescoring("P1", "base"), "pronunciations": False},
    ),
    "P1": ("Pronunciation probabilities", "plain", None),
    "gender": ("Gender-dependent", "P1", rescoring("P1", "base-gd")),
    "mllr": ("MLLR, full", "P1", rescoring("P1", "base", mllr="full")),
    "fmllr": ("fMLLR", "P1", rescoring("P1", "base", fmllr="full")),
    "P2": ("VTLN, fMLLR and adaptive training, in a new search", "P1", None),
    "again": ("fMLLR again", "P2", rescoring("P2", "sat", **FMLLR)),
    "soft": ("Soft tying", "again", rescoring("P2", "soft", **FMLLR)),
    "quin": ("Quinphones", "again", rescoring("P2", "quin", **FMLLR)),
    "covariance": ("Full covariances", "again", rescoring("P2", "full", **FMLLR)),
    "global": ("MLLR after fMLLR", "again", rescoring("P2", "sat", **FMLLR, mllr="full")),
    "tree": (
        "8 regression classes",
        "global",
        rescoring("P2", "sat", **FMLLR, mllr="full", speech_classes=8),
    ),
    "ML": ("Full covariances with 8 classes", "tree", None),
    "unweighed": (
        "Frames not weighed by posteriors",
        "tree",
        {**rescoring("P2", "sat", **FMLLR, mllr="full", speech_classes=8), "weigh_supervision": False},
    ),
}


def main() -> None:
    arguments = parser_for(__doc__, "the folder with the sets, the lexicon and the trigram").parse_args()
    passes: dict[str, Any] = dict.fromkeys(LATER_PASSES, False) | {
        name: row[2] for name, row in ROWS.items() if row[2]
    }
    passes |= {"P1": DENSE_LATTICES, "P2": {"beams": {**DENSE_LATTICES["beams"], "lattice_beam": 8}}}
    config = {"final": "P2", "systems": SYSTEMS, "passes": passes}
    training = LibriSpeech(arguments.corpus).train_model(
        arguments.output, "adaptation", config=config, jobs=arguments.jobs
    )
    wer = {name: result["best_path_wer"] for name, result in training.record["passes"].items()}
    rows = [
        (name, what, wer[name], other, other and f"{wer[name] - wer[other]:+.1f}")
        for name, (what, other, _) in ROWS.items()
    ]
    print_table(["Row", "Technique", "WER", "Against", "Change"], rows)


if __name__ == "__main__":
    run(main)
