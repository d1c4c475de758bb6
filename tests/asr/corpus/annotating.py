"""TextGrids that Praat itself saves, and ELAN files that pympi saves."""

import parselmouth
import pympi
from parselmouth.praat import call


def save_in_praat(path, tiers, seconds, command="Save as text file"):
    """`tiers` maps names to rows of (start, end, text), or of (time, text) for points."""
    grid = call("Create TextGrid", 0, seconds, "first", "")
    for number, (name, rows) in enumerate(tiers.items(), 2):
        points = bool(rows) and len(rows[0]) == 2
        call(grid, "Insert point tier" if points else "Insert interval tier", number, name)
        for time in sorted({time for row in rows for time in row[:2] if not points} - {0, seconds}):
            call(grid, "Insert boundary", number, time)
        for row in rows:
            if points:
                call(grid, "Insert point", number, *row)
            else:
                at = call(grid, "Get interval at time", number, (row[0] + row[1]) / 2)
                call(grid, "Set interval text", number, at, row[2])
    call(grid, "Remove tier", 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    call(grid, command, str(path))
    return path


def opened_in_praat(path):
    """The labelled rows of each tier, as `save_in_praat` takes them, and the grid's end."""
    grid, tiers = parselmouth.read(str(path)), {}
    for tier in range(1, call(grid, "Get number of tiers") + 1):
        if call(grid, "Is interval tier", tier):
            count = call(grid, "Get number of intervals", tier)
            asked = ("Get start time of interval", "Get end time of interval", "Get label of interval")
        else:
            count, asked = (
                call(grid, "Get number of points", tier),
                ("Get time of point", "Get label of point"),
            )
        rows = [tuple(call(grid, question, tier, at) for question in asked) for at in range(1, count + 1)]
        tiers[call(grid, "Get tier name", tier)] = [row for row in rows if row[-1]]
    return tiers, grid.xmax


def elan_document(tiers):
    """`tiers` maps names to rows of (start, end, text), in milliseconds."""
    document = pympi.Eaf()
    document.remove_tier("default")
    document.add_linguistic_type("association", "Symbolic_Association", timealignable=False)
    for name, rows in tiers.items():
        document.add_tier(name, part=name.upper())
        for row in rows:
            document.add_annotation(name, *row)
    return document


def add_dependent(document, name, parent, rows):
    """`rows` are (a time within the parent's annotation, text)."""
    document.add_tier(name, "association", parent)
    for time, text in rows:
        document.add_ref_annotation(name, parent, time, text)
