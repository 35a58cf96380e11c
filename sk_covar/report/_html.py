"""The report of a backtest or a validation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sk_covar._core.table import date_name
from sk_covar._evidence.record import Record, outcomes_of
from sk_covar._evidence.verdict import CALIBRATION_SIZE, DOUBT_SIZE
from sk_covar._utils.points import merged
from sk_covar._utils.warn import collecting
from sk_covar._utils.words import counted
from sk_covar.diagnostics import BASEL_DAYS
from sk_covar.plotting import draw_basel, draw_forecasts, draw_zones, plot_monitor
from sk_covar.report._grouping import sections as sections_of
from sk_covar.report._page import embedded, page
from sk_covar.report._provenance import provenance
from sk_covar.report._sections import COMPARISON_SIZE, Section
from sk_covar.report._supplied import Supplied
from sk_covar.report._tests import TESTS, day_name

#: Sections beyond this many have tables only, which keeps a large panel's report small.
MAX_ILLUSTRATED = 10


def picture(
    draw: Callable[[Any], Any], caption: str, height: float, panels: int = 1
) -> dict[str, str]:
    figure = Figure((9, height), layout="constrained")
    draw(figure.subplots(panels, sharex=True))
    return {"source": embedded(figure), "caption": caption}


def pictures_of(section: Section) -> list[dict[str, str]]:
    task, result, name = section.task, section.result, section.subject
    panels, best, baseline = 1 + bool(task.conditions), section.best, section.names[0]
    marked = (
        "the conditioning series lost more than its VaR"
        if task.conditions
        else "the VaR was exceeded"
    )
    caption = f"The forecasts of {name} (lines) and the realised losses (dots). "
    caption += f"Black dots mark the {section.period}s when {marked}."
    outcome = section.outcome
    draw = partial(draw_forecasts, outcome, result.forecasts[name], str(name))
    pictures = [picture(draw, caption, 1 + 2.4 * panels, panels)]
    if (
        isinstance(section, Supplied)
        and len(outcome.index) > BASEL_DAYS
        and not outcome.overlapping
    ):
        hits = pd.Series(outcome.var_hits[:, 0], outcome.index)
        caption = (
            f"The Basel zone over time. Each point counts the exceptions in the {BASEL_DAYS} "
            "forecasts up to that date."
        )
        pictures.append(
            picture(partial(draw_basel, hits, task.var_levels[0], BASEL_DAYS), caption, 2.8)
        )
    if section.monitors:
        caption = (
            f"The evidence that the forecasts of {name} are too low, accumulated over time. If the "
            "forecasts are correct, the chance that the curve ever crosses the dashed line is at "
            "most 5%. A dot marks the first alarm."
        )
        pictures.append(picture(lambda ax: plot_monitor(section.monitors, ax=ax), caption, 2.8))
    if section.systemic and len(section.names) > 1:
        rival = section.names[1] if best == baseline else best
        caption = (
            f"The Fissler-Hoga test of {rival} against {baseline}. The cross marks the difference "
            f"in their average losses: further right and further up both favour {rival}. Inside "
            "the yellow ellipse, the difference is not significant."
        )
        draw = partial(draw_zones, outcomes_of(result), baseline, rival, section.loss, 1)
        pictures.append(picture(partial(draw, COMPARISON_SIZE), caption, 3.8))
    return pictures


def view_of(section: Section, illustrated: bool) -> dict[str, Any]:
    """Return what a template needs of a section."""
    index = section.outcome.index
    return {
        "section": section,
        "period": f"{day_name(index[0])} to {day_name(index[-1])}",
        "pictures": pictures_of(section) if illustrated else [],
    }


def legend(sections: Sequence[Section]) -> dict[str, Any]:
    """Return the sizes of the tests, and the tests that judged any supplied forecasts."""
    run = [test for s in sections if isinstance(s, Supplied) for test in s.judged.lines]
    sizes = {"comparison": COMPARISON_SIZE, "calibration": CALIBRATION_SIZE, "doubt": DOUBT_SIZE}
    return {
        "sizes": {name: f"{size:.0%}" for name, size in sizes.items()},
        "tests": [TESTS[f"{test}_p"] for test in dict.fromkeys(run)],
    }


def render(sections: Sequence[Section], notes: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the page."""
    return page(
        "report",
        provenance(section.result for section in sections),
        views=[view_of(section, k < MAX_ILLUSTRATED) for k, section in enumerate(sections)],
        notes=notes,
        warnings=warnings,
        **legend(sections),
    )


def report_of(result: Record, baseline: str) -> str:
    """Return the page of a result that was made in Python."""
    with collecting() as caught:
        found = sections_of(result, "", baseline)
    failures = [f"{f.model} failed at {date_name(f.date)}: {f.cause}" for f in result.failures]
    notes = [
        f"{name}: {counted(len(rows), 'row')} with a missing value dropped"
        for name, rows in result.dropped.items()
    ]
    return render(found, notes, list(dict.fromkeys([*map(str, merged(caught)), *failures[:20]])))
