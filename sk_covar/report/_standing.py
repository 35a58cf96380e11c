"""A desk's and a bank's standing under the Basel rules, in words."""

import pandas as pd
from scipy.special import bdtrc

from sk_covar._core.desk_plan import Plan
from sk_covar._core.task import confidence
from sk_covar._evidence.desks import Desk, count_name
from sk_covar._utils.words import counted, listed
from sk_covar.diagnostics import BASEL_DAYS, DESK_LIMITS, MULTIPLIERS
from sk_covar.report._tests import chance, day_name


def _missing(today: pd.Series) -> list[str]:
    days = counted(today["missing"], "day")
    return [f"The count includes {days} without a profit or a VaR."] * bool(today["missing"])


def _past(marks: pd.Series, who: str, what: str) -> list[str]:
    """Say on how many days a year's test had this outcome."""
    if len(marks) < 2:
        return []
    since = f"Since {day_name(marks.index[0])}, {who}"
    if not (marks := marks.fillna(False).astype(bool)).any():
        return [f"{since} has never been {what}."]
    if marks.all():
        return [f"{since} has been {what} on every day."]
    last = day_name(marks.index[marks][-1])
    return [
        f"{since} has been {what} on {marks.sum():,} of {len(marks):,} days, most recently on "
        f"{last}."
    ]


def bank_standing(bank: Desk | None) -> list[str]:
    """Return the bank's zone and multiplier."""
    if bank is None:
        return [
            "The bank's zone and capital multiplier need the profits and the 99% VaR of the whole "
            "bank. That VaR is not the sum of the desks' VaRs. Add the bank's figures as one more "
            "desk. Name it Bank, or give its name with --bank (bank= in Python)."
        ]
    if "zone" not in (today := bank.today):
        return ["The bank has no zone or multiplier, as it has no 99% VaR that could be tested."]
    count, days = int(today["exceptions_99"]), int(today["days"])
    opening = "The bank is" if bank.name else "If these figures are for a whole bank, the bank is"
    opening += f" in the {today['zone']} zone"
    if "multiplier" in today:
        opening += f", and its capital multiplier is {today['multiplier']:.2f}."
    else:
        opening += (
            f". The capital multiplier needs {BASEL_DAYS} days of data. With this number of "
            f"exceptions it would be {MULTIPLIERS[count]:.2f}."
        )
    until = day_name(today.name)
    record = f"It has {counted(count, 'exception')} at 99% in the {days} days to {until}."
    record = " ".join([record, *_missing(today)])
    if losses := count - (missing := int(today["missing"])):
        exact = chance(bdtrc(losses - 1, days - missing, 0.01))
        record += (
            f" If its VaR is correct, the chance of {losses} or more losses above it is {exact}."
        )
    return [opening, record, *_past(bank.history["zone"] == "red", "the bank", "in the red zone")]


def desk_standing(desk: Desk, plan: Plan) -> list[str]:
    """Return whether a desk may use its internal model, and why."""
    today = desk.today
    if "days" not in today:
        return [
            "The Basel rules cannot be applied, because the desk has no VaR at 99% or 97.5% to "
            "test."
        ]
    counts = {a: today[count_name(a)] for a in DESK_LIMITS if count_name(a) in today}
    lacking = [f"a VaR at {confidence(alpha)}" for alpha in DESK_LIMITS if alpha not in counts]
    lacking += [f"{BASEL_DAYS} days"] * bool(today["days"] < BASEL_DAYS)
    over = any(count > DESK_LIMITS[alpha] for alpha, count in counts.items())
    causes = ["too many exceptions"] * over
    causes += ["a red result in the attribution test"] * (today.get("pla_zone") == "red")
    profits = f"{BASEL_DAYS} days of both hypothetical and risk-theoretical profits"
    opening = {
        True: "Under the Basel rules the desk is eligible for its internal model"
        + ", if it also passes the attribution test" * (plan.rtpl is None),
        False: f"Under the Basel rules the desk is not eligible, because of {listed(causes)}",
        None: "The desk's eligibility under the Basel rules cannot be decided: it needs "
        + listed(lacking or [f"{profits} for the attribution test"]),
    }[today.get("eligible")]
    found = [f"{n} at {confidence(a)} (the limit is {DESK_LIMITS[a]})" for a, n in counts.items()]
    sentences = [
        f"{opening}.",
        f"Its exceptions in the {today['days']} days to {day_name(today.name)} are "
        f"{listed(found)}.",
        *_missing(today),
    ]
    if "pla_zone" in today:
        spearman = f"{today['spearman']:.3f}" if "spearman" in today else "undefined"
        sentences.append(
            f"Its P&L attribution test is {today['pla_zone']}: the Spearman correlation is "
            f"{spearman}, and the Kolmogorov-Smirnov distance is {today['ks']:.3f}."
            + " An amber result carries a capital surcharge."
            * (today["pla_zone"] == "amber")
        )
    return sentences + _past(~desk.history["eligible"], "the desk", "ineligible")
