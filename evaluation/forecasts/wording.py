"""Many days' choices and warnings, in a few lines."""

import re
from collections import Counter
from datetime import date
from typing import Any


def tally(choices: list[str]) -> list[dict[str, Any]]:
    """How often each choice was made. A blend's weights change every week, so they are averaged."""
    share = re.compile(r"(\d+)% ([^\s;]+)(?: \+ )?")
    groups: dict[str, list[str]] = {}
    for choice in choices:
        groups.setdefault(share.sub("", choice), []).append(choice)
    rows = []
    for rest, group in sorted(groups.items(), key=lambda item: -len(item[1])):
        totals: Counter[str] = Counter()
        for choice in group:
            totals.update({member: int(percent) for percent, member in share.findall(choice)})
        means = {member: round(total / len(group)) for member, total in totals.most_common()}
        blend = " + ".join(f"{percent}% {member}" for member, percent in means.items() if percent)
        rows.append({"choice": blend + rest, "days": len(group)})
    return rows


def condensed(notes: list[tuple[date, str]]) -> list[str]:
    """One warning for all the days on which it differs only in its figures."""
    groups: dict[str, list[tuple[date, str]]] = {}
    for day, warning in notes:
        groups.setdefault(re.sub(r"\b\d+\b", "", warning), []).append((day, warning))
    return [
        f"{group[0][0]}{f' and {len(group) - 1} more days' if len(group) > 1 else ''}: {group[0][1]}"
        for group in groups.values()
    ]
