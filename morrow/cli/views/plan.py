"""A plan's cost and its starting state."""

from morrow.cli.terminal import Summary, figure, percent, show_table

_BOUNDS = {
    "guaranteed": "guaranteed over the uncertainty set",
    "estimate": "an estimate",
    "scenarios": "the range of the scenarios",
}
_SOURCES = {
    "given": "from --state",
    "measured": "measured",
    "published": "from the last published plan",
    "initial": "initial value",
}


def plan(summary: Summary) -> None:
    cost, currency = summary["cost"], summary["currency"]
    rows = [
        ("method", f"{summary['method']}, solved by {summary['solver']}"),
        ("issued", _local(summary["issued_at"])),
        ("valid until", _local(summary["valid_until"])),
        ("data until", _local(summary["data_until"])),
        ("cost of the day", _cost(cost["first_day"], cost["bound"], currency)),
    ]
    if any(cost[key] != value for key, value in cost["first_day"].items()):
        rows.append(("cost of the horizon", _cost(cost, cost["bound"], currency)))
    if spread := summary.get("scenario_cost"):
        rows.append(
            ("the day over scenarios", f"{figure(spread['low'])} to {figure(spread['high'])} {currency}")
        )
    if compared := summary.get("against_rule"):
        rows.append(("saving against the rule", f"{figure(compared['saving'])} {currency} over the horizon"))
    rows += [
        (key, f"{each['value']:g}{'h' * key.endswith('_for')} ({_SOURCES[each['source']]})")
        for key, each in summary["state"].items()
    ]
    if summary.get("bound_note"):
        rows.append(("note", summary["bound_note"]))
    if summary["fallback"]:
        rows.append(("fallback", summary["fallback"]))
    if summary["degraded"]:
        rows.append(("degraded", "yes: see the warnings"))
    show_table(f"Plan for {summary['name']}, {summary['day']}", [], rows)
    if verified := summary.get("verify"):
        _verification(verified, currency)


def _verification(verified: Summary, currency: str) -> None:
    cost, where = verified["cost"], verified["worst_constraint"]
    rows = [
        ("worst violation", f"{verified['worst_violation']:.3g}, of {where}" if where else "none"),
        ("cost", f"{figure(cost['min'])} to {figure(cost['max'])} {currency}, mean {figure(cost['mean'])}"),
        ("within the plan's range", percent(verified["share_within_range"])),
    ]
    show_table(f"Tried on {verified['samples']:,} samples of its set", [], rows)


def _local(moment: str | None) -> str | None:
    """`2024-05-22T00:00:00+02:00` as `2024-05-22 00:00 +02:00`."""
    return moment and f"{moment[:10]} {moment[11:16]} {moment[19:]}"


def _cost(cost: Summary, bound: str, currency: str) -> str:
    nominal, low, high = (figure(cost[key]) for key in ("nominal", "low", "high"))
    return f"{nominal} {currency}" + (
        "" if low == high else f" ({low} to {high}: {_BOUNDS.get(bound, bound)})"
    )
