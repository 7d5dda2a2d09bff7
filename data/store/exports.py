"""Merging each new export into a series' history, and standing in with that history when a source fails."""

from dataclasses import asdict, replace
from typing import Any

from morrow.data.errors import InputError
from morrow.data.reading.export import Export
from morrow.data.samples import overlay
from morrow.data.settings import ReadOptions, SeriesSettings
from morrow.data.store.history import KeptHistory, Revision
from morrow.data.units import Unit

# The history holds values before `scale`, so a new scale applies to all of it.
_READING_KEYS = set(ReadOptions.model_fields) - {"scale", "step", "token_env"} | {"feed", "bidding_zone"}


def keep(history: KeptHistory, export: Export, settings: SeriesSettings, merge: bool = True) -> Export:
    """The export over the history. Without `merge` it replaces the history, which is a last good copy."""
    about: dict[str, Any] = {
        "unit": asdict(export.unit),
        "step": export.step,
        "keys": _reading_keys(settings),
    }
    notes = list(export.notes)

    def change(current: Revision | None) -> Revision:
        new = export.samples.present()
        if current is None or not merge:
            return Revision.of(new, about)
        _check_same_kind(history, current, export, settings)
        if changed := [
            key for key, value in about["keys"].items() if current.about["keys"].get(key) != value
        ]:
            notes.append(
                f"the history was read with another {' and '.join(f'`{key}`' for key in changed)}; "
                f"if that was a mistake, delete {history.folder} and ingest the old exports again"
            )
        return Revision.of(overlay(current.samples, new), about)

    return replace(export, samples=history.update(change).samples, notes=tuple(notes))


def kept_export(history: KeptHistory, settings: SeriesSettings) -> Export | None:
    """The history alone, if it was read as the series is now."""
    current = history.read()
    if current is None or current.about.get("keys") != _reading_keys(settings):
        return None
    understood = {"format": f"the history in {history.folder}"}
    return Export(
        current.samples, Unit(**current.about["unit"]), current.about["step"], understood=understood
    )


def _reading_keys(settings: SeriesSettings) -> dict[str, Any]:
    return settings.model_dump(include=_READING_KEYS, mode="json")


def _check_same_kind(
    history: KeptHistory, current: Revision, export: Export, settings: SeriesSettings
) -> None:
    keys, kept, new = current.about.get("keys"), current.samples, export.samples
    if (
        keys is None
        or keys.get("bidding_zone") != settings.bidding_zone
        or Unit(**current.about["unit"]).converted != export.unit.converted
        or (kept.start[0] == kept.end[0]) != (new.start[0] == new.end[0])
    ):
        raise InputError(
            f"the history in {history.folder} holds another kind of value than the series now reads: "
            "give the series a new name, or move that folder away"
        )
