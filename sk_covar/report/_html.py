"""The report as one HTML file, with its pictures inside it."""

import base64
import io
from collections.abc import Sequence
from importlib import resources
from typing import Any

from jinja2 import Environment
from matplotlib.figure import Figure

import sk_covar
from sk_covar._core.table import date_name
from sk_covar.report._sections import CALIBRATION, COMPARISON, Section

#: Sections beyond this many have tables only, which keeps a large panel's report small.
MAX_ILLUSTRATED = 10


def _embedded(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _pictures(section: Section) -> list[dict[str, str]]:
    panels, best, baseline = 1 + bool(section.task.conditions), section.best, section.names[0]
    figure = Figure((9, 1 + 2.4 * panels), layout="constrained")
    section.result.plot(best, ax=figure.subplots(panels, sharex=True))
    marked = "the condition exceeded its VaR" if section.task.conditions else "the VaR was exceeded"
    caption = f"The forecasts of {best} over the daily losses. Black marks the days when {marked}."
    pictures = [{"source": _embedded(figure), "caption": caption}]
    if section.systemic and len(section.names) > 1:
        rival = section.names[1] if best == baseline else best
        figure = Figure((9, 3.8), layout="constrained")
        section.result.plot_zones(
            rival,
            baseline=baseline,
            loss=section.loss,
            significance=COMPARISON,
            ax=figure.subplots(),
        )
        caption = (
            f"The Fissler-Hoga test. Right and up are where {rival} beats {baseline}; a cross "
            "inside the yellow ellipse could be chance."
        )
        pictures.append({"source": _embedded(figure), "caption": caption})
    return pictures


def _view(section: Section, illustrated: bool) -> dict[str, Any]:
    index = section.result.forecasts[section.best].index
    return {
        "section": section,
        "period": f"{date_name(index[0])} to {date_name(index[-1])}",
        "pictures": _pictures(section) if illustrated else [],
    }


def render(sections: Sequence[Section], notes: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the page. Every name from a user's file is escaped."""
    source = resources.files("sk_covar.report").joinpath("report.html.j2").read_text("utf-8")
    template = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(
        source
    )
    return template.render(
        views=[_view(section, k < MAX_ILLUSTRATED) for k, section in enumerate(sections)],
        notes=notes,
        warnings=warnings,
        comparison=COMPARISON,
        calibration=CALIBRATION,
        version=sk_covar.__version__,
    )
