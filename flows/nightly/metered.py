"""What the live loop's days have cost, for the night's run in MLflow."""

import logging
from dataclasses import replace
from datetime import date

from morrow.flows.outputs.live_record import RecordError, metered_days
from morrow.flows.tracking.record import Record

WINDOW_DAYS = 28


def with_metered_cost(night: Record, site_name: str, tonight: date) -> Record:
    """The last day before tonight's as far as it has run, and the days before it as a curve."""
    try:
        days = metered_days(site_name)
    except RecordError as error:
        logging.getLogger("morrow").warning("The metered cost is not logged. %s", error)
        return night
    metrics, curves = dict(night.metrics), dict(night.curves)
    for mode, prefix in (("control", "metered"), ("shadow", "shadow")):
        by_age = {(date.fromisoformat(day["day"]) - tonight).days: day for day in days if day["mode"] == mode}
        recent = {age: day for age, day in by_age.items() if -WINDOW_DAYS <= age < 0}
        if recent:
            last = recent[max(recent)]
            metrics |= {
                f"{prefix}_{key}": last[key] for key in ("cost", "rule_cost", "steps", "estimated_steps")
            }
            metrics[f"{prefix}_saving"] = last["rule_cost"] - last["cost"]
            curves[f"{prefix}_cost_by_day"] = {age: day["cost"] for age, day in recent.items()}
    return replace(night, metrics=metrics, curves=curves)
