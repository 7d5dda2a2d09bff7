"""Merging each new export into a series' history, and standing in with that history when a source fails."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.export import Export
from morrow.data.samples import Samples, overlay, to_moment
from morrow.data.settings import ReadOptions, SeriesSettings
from morrow.data.store.history import KeptHistory, Revision
from morrow.data.units import Unit

# With another of these, a feed gives another series.
_SUBJECT_KEYS = {"bidding_zone", "tariff", "home", "variable"}
# The history holds values before `scale`, so a new scale applies to all of it.
_READING_KEYS = {*ReadOptions.model_fields, *_SUBJECT_KEYS, "feed"} - {"scale", "step", "token_env"}


class OtherHistoryError(InputError):
    """The history holds something else than the series now reads."""

    def __init__(self, history: KeptHistory) -> None:
        super().__init__(
            f"the history in {history.folder} holds another kind of value than the series now reads: "
            "give the series a new name, or move that folder away"
        )


def keep(
    history: KeptHistory, export: Export, settings: SeriesSettings, merge: bool = True, **about: Any
) -> Export:
    """The export over the history. Without `merge` it replaces the history, which is a last good copy."""
    about |= {"unit": asdict(export.unit), "step": export.step, "keys": _reading_keys(settings)}
    notes = dict.fromkeys(export.notes)

    def change(current: Revision | None) -> Revision:
        new = export.samples.present()
        if current is None or not merge:
            return Revision.of(new, about)
        if not _is_same_kind(current, export, settings):
            raise OtherHistoryError(history)
        if changed := _changed_keys(current, settings):
            note = f"the history was read with another {' and '.join(f'`{key}`' for key in changed)}"
            notes[f"{note}; if that was a mistake, delete {history.folder} and ingest the exports again"] = (
                None
            )
        cut = _cut_short(new, export.cut_short, current.samples)
        for start in new.start[cut][:1]:
            notes[
                f"the file ends without a line end, so its value for {to_moment(start):%Y-%m-%d %H:%M} UTC "
                "may be cut short; the different one in the history stays"
            ] = None
        return Revision.of(overlay(current.samples, new.take(~cut)), current.about | about)

    return replace(export, samples=history.update(change).samples, notes=tuple(notes))


def kept_export(history: KeptHistory, settings: SeriesSettings) -> Export | None:
    """The history alone, if it was read as the series is now. Another feed of the same prices will do."""
    current = history.read()
    if current is None or "keys" not in current.about or set(_changed_keys(current, settings)) - {"feed"}:
        return None
    understood = {"format": f"the history in {history.folder}"}
    return Export(
        current.samples, Unit(**current.about["unit"]), current.about["step"], understood=understood
    )


def _reading_keys(settings: SeriesSettings) -> dict[str, Any]:
    return settings.model_dump(include=_READING_KEYS, mode="json", exclude_defaults=True)


def _changed_keys(current: Revision, settings: SeriesSettings) -> list[str]:
    """A key that a history does not name had its default, so a release can add keys."""
    defaults = SeriesSettings().model_dump(include=_READING_KEYS, mode="json") | {"stamps": "start"}
    before, now = (
        defaults | {key: value for key, value in keys.items() if value is not None}
        for keys in (current.about["keys"], _reading_keys(settings))
    )
    return [key for key in defaults if before[key] != now[key]]


def _is_same_kind(current: Revision, export: Export, settings: SeriesSettings) -> bool:
    kept, new = current.samples, export.samples
    return bool(
        "keys" in current.about
        and _SUBJECT_KEYS.isdisjoint(_changed_keys(current, settings))
        and Unit(**current.about["unit"]).converted == export.unit.converted
        and (kept.start[0] == kept.end[0]) == (new.start[0] == new.end[0])
    )


def _cut_short(new: Samples, starts: tuple[int, ...], kept: Samples) -> NDArray[np.bool_]:
    """Which of the values from an unfinished line would replace a different one."""
    cut = np.isin(new.start, starts)
    for row in np.flatnonzero(cut):
        start, end = new.start[row], new.end[row]
        replaced = (kept.start == start) | ((kept.start < end) & (kept.end > start))
        cut[row] = (kept.value[replaced] != new.value[row]).any()
    return cut
