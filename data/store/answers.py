"""Services' recent answers, shared by the sites of a workspace, so that a fleet asks for each thing once.

It is only a cache. What is damaged in it is asked for again, and a run that cannot write it asks alone.
"""

import hashlib
import json
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import timedelta
from pathlib import Path

import pandas as pd
from filelock import FileLock

from morrow.data.reading.download import LONGEST_PAUSE_SECONDS, FeedError, Request, send
from morrow.data.store.atomic import making, replacing

FORMAT = 1
SHARED_FOR = timedelta(minutes=10)
FAILURE_SHARED_FOR = timedelta(minutes=2)
LONGEST_OBEYED_PAUSE = timedelta(days=1)
LOCK_SECONDS = 600
_FORGOTTEN_AFTER_SECONDS = 2 * 86_400


@dataclass(frozen=True)
class _Entry:
    """An answer, or the text of a failure. `asked` and `not_before` are Unix seconds."""

    asked: float
    content: bytes
    used_by: tuple[str, ...]
    not_before: float = 0.0

    def serves(self, site: str, now: float, shared_for: timedelta, reused_for: timedelta) -> bool:
        """A site that runs again wants to know what has changed. Another run's `now` may be later."""
        limit = reused_for if site in self.used_by else max(shared_for, reused_for)
        return abs(now - self.asked) < limit.total_seconds()


@dataclass
class SharedAnswers:
    """The requests of one run of `site`, which uses an answer of its own again for `reuse`."""

    folder: Path | None
    site: str
    now: pd.Timestamp
    reuse: timedelta = timedelta(0)
    _of_this_run: dict[str, bytes | FeedError] = field(default_factory=dict)

    def send(
        self,
        request: Request,
        service: str,
        reuse: timedelta | None = None,
        after: pd.Timestamp | None = None,
    ) -> bytes:
        """The answer, though none that was asked for before `after`. Requests to one `service` take turns."""
        credentials = request.credentials()
        key, gate = _digest(asdict(request), credentials), _digest(service, credentials)
        if key not in self._of_this_run:
            try:
                self._of_this_run[key] = self._in_turn(request, key, gate, reuse, after)
            except FeedError as error:
                self._of_this_run[key] = error
        if isinstance(answer := self._of_this_run[key], FeedError):
            raise answer
        return answer

    def _in_turn(
        self, request: Request, key: str, gate: str, reuse: timedelta | None, after: pd.Timestamp | None
    ) -> bytes:
        if self.folder is None:
            return send(request)
        now, path = self.now.timestamp(), self.folder / f"{key}.answer"
        with ExitStack() as turn:
            with suppress(OSError), making(self.folder):
                turn.enter_context(FileLock(self.folder / f"{gate}.lock", timeout=LOCK_SECONDS))
            entry = _read(path)
            if (
                entry is None
                or (after is not None and entry.asked < after.timestamp())
                or not entry.serves(self.site, now, SHARED_FOR, self.reuse if reuse is None else reuse)
            ):
                entry = _Entry(now, self._through_gate(request, self.folder / f"{gate}.failure"), ())
                if not self._of_this_run:
                    _forget_old(self.folder)
            self._mark_used(path, entry)
            return entry.content

    def _through_gate(self, request: Request, path: Path) -> bytes:
        """A service that is down is not waited for by every site, and one that asks for a pause gets it."""
        now = time.time()
        if failure := _read(path):
            wait = failure.not_before - now
            is_down = failure.serves(self.site, now, FAILURE_SHARED_FOR, min(self.reuse, FAILURE_SHARED_FOR))
            if wait > LONGEST_PAUSE_SECONDS or is_down:
                self._mark_used(path, failure)
                asked = pd.Timestamp(failure.asked, unit="s")
                raise FeedError(f"{failure.content.decode()} at {asked:%H:%M} UTC, so it was not asked again")
            if wait > 0:
                time.sleep(wait)
        try:
            content = send(request)
        except FeedError as error:
            if error.pause is not None:
                pause = min(error.pause, LONGEST_OBEYED_PAUSE.total_seconds())
                self._mark_used(path, _Entry(time.time(), str(error).encode(), (), time.time() + pause))
            raise
        with suppress(OSError):
            path.unlink()
        return content

    def _mark_used(self, path: Path, entry: _Entry) -> None:
        if self.site not in entry.used_by:
            with suppress(OSError):
                _write(path, replace(entry, used_by=(*entry.used_by, self.site)))


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _write(path: Path, entry: _Entry) -> None:
    """A line with a checksum, a line of JSON, and the content."""
    head = json.dumps([FORMAT, entry.asked, entry.used_by, entry.not_before])
    rest = head.encode() + b"\n" + entry.content
    with replacing(path) as temporary:
        temporary.write_bytes(hashlib.sha256(rest).hexdigest().encode() + b"\n" + rest)


def _read(path: Path) -> _Entry | None:
    with suppress(OSError, ValueError):
        checksum, rest = path.read_bytes().split(b"\n", 1)
        head, content = rest.split(b"\n", 1)
        if checksum == hashlib.sha256(rest).hexdigest().encode():
            version, asked, used_by, not_before = json.loads(head)
            return _Entry(asked, content, tuple(used_by), not_before) if version == FORMAT else None
    return None


def _forget_old(folder: Path) -> None:
    for path in folder.glob("*"):
        with suppress(OSError):
            if path.suffix != ".lock" and time.time() - path.stat().st_mtime > _FORGOTTEN_AFTER_SECONDS:
                path.unlink()
