"""A run's notes and warnings: the terminal gets the important ones, and the report gets all."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sk_covar._utils.points import by_seriousness, is_caveat, merged
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning

#: The lines on standard error, unless there are more warnings that must be seen.
_MOST_LINES = 3
_MOST_NAMED_IN_FULL = 100

#: How a message spells advice for Python, as in "shift=1 (--shift 1)", and what is left without it.
_PYTHON = (
    (r"\w+(?:=\S+)? \((--[^()]+)\)", r"\1"),
    (r" \(\w+=\S* in Python\)", ""),
    (r" In Python, [^.]*(?:\.\w[^.]*)*\.", ""),
)


def for_terminal(message: object) -> str:
    """Return a message on one line, without the advice that only a Python user can follow."""
    text = " ".join(str(message).split())
    for pattern, rest in _PYTHON:
        text = re.sub(pattern, rest, text)
    return re.sub(r"On the command line, (\w)", lambda found: found[1].upper(), text)


def _more(count: int, noun: str) -> list[str]:
    return [counted(count, f"more {noun}")] * bool(count)


@dataclass
class Messages:
    """What a command has to say beside its results. ``report`` is set once that is written."""

    caught: list[Warning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: What the run did to a file, which is always shown.
    actions: list[str] = field(default_factory=list)
    #: Notes that only the report needs.
    remarks: list[str] = field(default_factory=list)
    report: Path | None = None

    def catch(self, warning: Warning, *_: object) -> None:
        """Keep a warning; this takes the place of ``warnings.showwarning``."""
        self.caught.append(warning)

    def note(self, notes: Iterable[str]) -> None:
        """Keep what was inferred from the input."""
        self.notes = list(dict.fromkeys([*self.notes, *notes]))

    @property
    def warnings(self) -> list[str]:
        """The warnings for a report. Each fault in the data stays, as each must be looked up."""
        faults = [w for w in self.caught if isinstance(w, DataWarning)]
        others = (w for w in self.caught if not isinstance(w, DataWarning))
        return list(map(for_terminal, by_seriousness(faults + merged(others, _MOST_NAMED_IN_FULL))))

    def _brief(self) -> list[tuple[str, str]]:
        """Withhold notes first, and then the caveats that a report has."""
        warnings = merged(self.caught)
        needed = sum(self.report is None or not is_caveat(w) for w in warnings)
        lines = [("warning", str(w)) for w in warnings] + [("note", note) for note in self.notes]
        room = _MOST_LINES - len(self.actions)
        if len(lines) <= max(room, needed + 1):
            return lines
        shown, rest = lines[: max(room - 1, needed)], lines[max(room - 1, needed) :]
        n_warnings = sum(label == "warning" for label, _ in rest)
        more = [*_more(n_warnings, "warning"), *_more(len(rest) - n_warnings, "note")]
        where = f"see {self.report}, or add --verbose" if self.report else "add --verbose to see"
        return [*shown, ("note", f"{' and '.join(more)}: {where}{' them' * (not self.report)}")]

    def show(self, verbose: bool) -> None:
        """Print the messages, the most serious first."""
        if verbose:
            lines = [("warning", w) for w in self.warnings] + [("note", n) for n in self.notes]
        else:
            lines = self._brief()
        for label, text in [*lines, *(("note", action) for action in self.actions)]:
            say(label, text)


def say(label: str, message: object) -> None:
    """Print one line to standard error."""
    print(f"sk-covar: {label}: {for_terminal(message)}", file=sys.stderr)
