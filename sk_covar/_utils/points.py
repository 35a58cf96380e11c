"""What a warning says and what it is about, so that a run can make each point once."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from sk_covar._utils.words import first_few
from sk_covar.exceptions import (
    DataWarning,
    ForecastWarning,
    InferenceWarning,
    LookAheadWarning,
    ThinTailWarning,
    WindowWarning,
)

_SERIOUS = (LookAheadWarning, DataWarning, WindowWarning, ForecastWarning, Warning)
_NAME = re.compile(r"(?<!\w)'[^']+'(?!\w)")
#: A figure, and what figures change: the ending in "2 days", and the spaces in a list of dates.
_NUMBER = re.compile(r"-?\d[\d.,e+-]*|s\b|\W")


class _Case(NamedTuple):
    """One occurrence. Its ``subjects`` go from the general to the particular, as series, model."""

    subjects: tuple[str, ...]
    text: str

    def beside(self, first: "_Case") -> str:
        """Name what sets this case apart from the first."""
        own = [subject for subject in self.subjects if subject not in first.subjects]
        own += [name for name in _NAME.findall(self.text) if name not in first.text]
        return own[0] if own else ""


@dataclass(frozen=True)
class Point:
    """Warnings with one ``topic`` make the same point. ``measure`` is the only one concerned."""

    cases: tuple[_Case, ...]
    topic: str
    measure: str | None

    @classmethod
    def made(cls, text: str, topic: str | None = None, measure: str | None = None) -> "Point":
        """Without a topic, texts make the same point if only their names and figures differ."""
        return cls((_Case((), text),), topic or _NUMBER.sub("", _NAME.sub("", text)), measure)

    @classmethod
    def of(cls, warning: Warning) -> "Point":
        """Return the point of a warning, which may be another library's."""
        return vars(warning).get("_point") or cls.made(str(warning))

    def about(self, subject: str) -> "Point":
        """Put a subject, such as a model's name, in front."""
        cases = (case._replace(subjects=(subject, *case.subjects)) for case in self.cases)
        return replace(self, cases=tuple(cases)) if subject else self

    def warning(self, category: type[Warning], most_named: int = 3) -> Warning:
        """Give the first case in full, and name the others."""
        first, *rest = self.cases
        subjects = [name for name in first.subjects if not first.text.startswith(f"{name!r} ")]
        message = ": ".join([*subjects, first.text])
        if others := list(dict.fromkeys(filter(None, (case.beside(first) for case in rest)))):
            # The user looks up a fault in the data, so must not take one case's date for all.
            texts = {_NAME.sub("", case.text) for case in self.cases}
            differ = ", with other figures" * (issubclass(category, DataWarning) and len(texts) > 1)
            message += f" The same applies to {first_few(others, most_named)}{differ}."
        warning = category(message)
        vars(warning)["_point"] = self
        return warning


def about(subject: str, warning: Warning) -> Warning:
    """Return a warning with a subject in front."""
    return Point.of(warning).about(subject).warning(type(warning))


def not_about(subject: str, caught: Iterable[Warning]) -> list[Warning]:
    """Return the warnings without the cases whose first subject starts with this one."""
    kept = []
    for warning in caught:
        point = Point.of(warning)
        if cases := tuple(c for c in point.cases if not "".join(c.subjects).startswith(subject)):
            kept.append(replace(point, cases=cases).warning(type(warning)))
    return kept


def _caveats() -> tuple[type[Warning], ...]:
    from sklearn.exceptions import ConvergenceWarning  # --help must not wait for scikit-learn

    return ThinTailWarning, ConvergenceWarning, InferenceWarning


def is_caveat(warning: Warning) -> bool:
    """Tell whether it says that a result is uncertain, rather than perhaps wrong or missing."""
    return isinstance(warning, _caveats())


def _seriousness(warning: Warning) -> tuple[bool, int]:
    order = _caveats() if is_caveat(warning) else _SERIOUS
    return is_caveat(warning), [isinstance(warning, kind) for kind in order].index(True)


def by_seriousness(caught: Iterable[Warning]) -> list[Warning]:
    """Return the warnings without exact repeats, the most serious first."""
    return sorted({(type(w), str(w)): w for w in caught}.values(), key=_seriousness)


def merged(caught: Iterable[Warning], most_named: int = 3) -> list[Warning]:
    """Return one warning for each point, the most serious first."""
    groups: dict[tuple[type[Warning], str], list[Point]] = {}
    for warning in caught:
        point = Point.of(warning)
        groups.setdefault((type(warning), point.topic), []).append(point)
    found = []
    for (category, topic), points in groups.items():
        cases = dict.fromkeys(case for point in points for case in point.cases)
        measure, *others = {point.measure for point in points}
        whole = Point(tuple(cases), topic, None if others else measure)
        found.append(whole.warning(category, most_named))
    return by_seriousness(found)


def tallied(runs: Iterable[Iterable[Warning]]) -> list[tuple[Warning, int]]:
    """Return the first warning that makes each point, and the number of runs that make it."""
    found: dict[tuple[type[Warning], str], tuple[Warning, int]] = {}
    for run in runs:
        for warning in merged(run):
            first, count = found.get(key := (type(warning), Point.of(warning).topic), (warning, 0))
            found[key] = first, count + 1
    return list(found.values())
