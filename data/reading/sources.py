"""The files behind a series, each parsed once and merged into one export."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from morrow.data.errors import InputError
from morrow.data.reading.columns import added, added_names, table_with
from morrow.data.reading.containers import read_tables
from morrow.data.reading.download import FeedError, download, is_url, public_name
from morrow.data.reading.entries import with_implied
from morrow.data.reading.export import Context, Export, read_export
from morrow.data.reading.files import find_files, read_bytes
from morrow.data.reading.problems import NoData, Undecided, counted
from morrow.data.reading.table import RawTable
from morrow.data.reading.time_columns import Times, find_times
from morrow.data.samples import overlay_all
from morrow.data.settings import ReadOptions

_DIALECT = {"date_order", "decimal"}


@dataclass
class Sources:
    """Reads series from files relative to `folder`, and remembers the tables for the next series."""

    folder: Path = Path()
    _tables: dict[tuple[object, ...], list[RawTable]] = field(default_factory=dict)
    _times: dict[tuple[object, ...], Times] = field(default_factory=dict)
    _failures: dict[str, str] = field(default_factory=dict)

    def read(self, file: str, options: ReadOptions, context: Context) -> Export:
        if is_url(file):
            return self.read_one(
                public_name(file), partial(self._download, file, options.token_env), options, context
            )
        paths = find_files(file, self.folder)
        if len(paths) == 1:
            return self.read_one(str(paths[0]), partial(read_bytes, paths[0]), options, context)
        return self._read_many(paths, options, context)

    def read_one(
        self, name: str, content: Callable[[], bytes], options: ReadOptions, context: Context
    ) -> Export:
        """The series in one file, whose name starts every message."""
        key = (name, options.sheet, options.encoding)
        try:
            if key not in self._tables:
                self._tables[key] = read_tables(content(), options)
            tables = self._tables[key]
            parts = [
                self._column(tables, each, options, context) for each in added_names(tables, options.column)
            ]
            return parts[0] if len(parts) == 1 else added(parts)
        except InputError as error:
            error.args = (f"{name}: {error}",)
            raise

    def _column(
        self, tables: list[RawTable], wanted: str | None, options: ReadOptions, context: Context
    ) -> Export:
        table, column = table_with(tables, wanted)
        options = with_implied(options.model_copy(update={"column": column}), table)
        key = (table, options.date_order, options.time_column)
        if options.where is None and key not in self._times:
            self._times[key] = find_times(table, options)
        export = read_export(table, options, context, self._times.get(key))
        if len(tables) == 1:
            return export
        place = f"{tables.index(table) + 1} of {len(tables)} in the file; the others are left out"
        return replace(export, understood={**export.understood, "table": place})

    def _download(self, url: str, token_env: str | None) -> bytes:
        """A URL that is down is not waited for again by the next series."""
        if url not in self._failures:
            try:
                return download(url, token_env=token_env)
            except FeedError as error:
                self._failures[url] = str(error)
        raise FeedError(self._failures[url])

    def _read_many(self, paths: list[Path], options: ReadOptions, context: Context) -> Export:
        exports: dict[Path, Export] = {}
        undecided: list[Path] = []
        empty: list[NoData] = []
        for path in paths:
            try:
                exports[path] = self.read_one(str(path), partial(read_bytes, path), options, context)
            except NoData as error:
                empty.append(error)
            except Undecided:
                undecided.append(path)
        # One day's export may not show its date order or decimal mark, while the others do.
        found = {
            (key, each.settled[key]) for each in exports.values() for key in each.settled.keys() & _DIALECT
        }
        agreed = {key: value for key, value in found if sum(other == key for other, _ in found) == 1}
        for path in undecided:
            settled = options.model_copy(update=agreed)
            exports[path] = self.read_one(str(path), partial(read_bytes, path), settled, context)
        if not exports:
            raise empty[0]
        # Nor may a part of a day show that the stamps mark ends; and one export may seem to by chance.
        ends = {path for path, each in exports.items() if "stamps" in each.settled}
        usual = options.model_copy(
            update={**agreed, "stamps": "end" if 2 * len(ends) >= len(exports) else "start"}
        )
        for path in exports:
            if (path in ends) != (usual.stamps == "end"):
                exports[path] = self.read_one(str(path), partial(read_bytes, path), usual, context)
        merged = _merge(exports)
        skipped = (
            [f"{counted(len(empty), 'file')} without data left out, such as {empty[0]}"] if empty else []
        )
        return replace(merged, notes=(*merged.notes, *skipped))


def _merge(exports: dict[Path, Export]) -> Export:
    """The newest export wins: the one whose values reach furthest, or else the one written last."""
    paths = sorted(
        exports, key=lambda path: (exports[path].samples.present().end[-1], path.stat().st_mtime, path)
    )
    newest = exports[paths[-1]]
    for path in paths:
        if (unit := exports[path].unit).converted != newest.unit.converted:
            raise InputError(
                f"{path} is in {unit.text}, but {paths[-1]} is in {newest.unit.text}: narrow the pattern"
            )
    notes: dict[str, str] = {}
    for path in paths:
        for note in exports[path].notes:
            notes.setdefault(note, f"{path.name}: {note}")
    more = [f"and {counted(len(notes) - 5, 'more note')} on other files"] if len(notes) > 5 else []
    return replace(
        newest,
        samples=overlay_all([exports[path].samples for path in paths]),
        duplicates=sum(export.duplicates for export in exports.values()),
        cut_short=_still_cut_short([exports[path] for path in paths]),
        step=min(export.step for export in exports.values()),
        understood={
            "files": f"{len(paths)}; the newest, {paths[-1].name}, is described",
            **newest.understood,
        },
        notes=(*list(notes.values())[:5], *more),
    )


def _still_cut_short(exports: list[Export]) -> tuple[int, ...]:
    """The values that may be half written, and that no later export replaces."""
    doubtful: set[int] = set()
    for export in exports:
        if doubtful:
            doubtful.difference_update(export.samples.present().start.tolist())
        doubtful.update(export.cut_short)
    return tuple(sorted(doubtful))
