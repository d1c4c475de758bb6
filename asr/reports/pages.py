"""What every report shares. A report's template extends `base.html`, and all that it is given is escaped."""

import base64
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

from asr.formats.templates import filled_template

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def render_page(template: str, title: str, **values: object) -> str:
    """The report called `title`, from the `template` in this package and its `values`."""
    return filled_template("asr.reports", template, title, **values)


def chart(draw: Callable[["Axes"], object], inches: tuple[float, float] = (5.0, 3.4)) -> str:
    """What `draw` puts on a pair of axes, as the `src` of an image. The same drawing gives the same bytes."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    picture = io.BytesIO()
    with rc_context({"svg.hashsalt": "consensus", "text.parse_math": False}):
        figure = Figure(figsize=inches, layout="constrained")
        axes = figure.subplots()
        axes.spines[["top", "right"]].set_visible(False)
        draw(axes)
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
