import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from morrow.flows.outputs import publishing
from morrow.flows.outputs.publishing import plans_folder, publish, published_days

MONDAY, TUESDAY = date(2024, 5, 20), date(2024, 5, 21)

DIE_AT_NTH_OPERATION = """
import itertools, os, sys
from datetime import date
from morrow.flows.outputs.publishing import plans_folder, publish

def writer(text):
    return lambda folder: [(folder / name).write_text(text) for name in "ab"]

for fatal in itertools.count():
    site = f"site{fatal}"
    publish(site, date(2024, 5, 20), writer("old"))
    if (child := os.fork()) == 0:
        operations = itertools.count()
        def die(event, arguments):
            if (event == "open" or event.startswith(("os.", "shutil."))) and next(operations) == fatal:
                os._exit(9)
        sys.addaudithook(die)
        publish(site, date(2024, 5, int(sys.argv[1])), writer("new"))
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    print(*[(plans_folder(site) / "latest" / name).read_text() for name in "ab"], flush=True)
    publish(site, date(2024, 5, int(sys.argv[1])), writer("again"))
    assert (plans_folder(site) / "latest" / "b").read_text() == "again"
    if status == 0:
        break
"""


def writer(text):
    return lambda folder: [(folder / name).write_text(text) for name in "ab"]


def shown(name):
    return (plans_folder("s") / name / "a").read_text()


def test_latest_never_moves_backwards():
    publish("s", TUESDAY, writer("tuesday"))
    publish("s", MONDAY, writer("monday"))
    assert (shown("latest"), shown("2024-05-20")) == ("tuesday", "monday")
    assert published_days("s") == [TUESDAY, MONDAY]


def test_a_rerun_replaces_the_day_and_spares_a_reader_of_the_version_before():
    for text in ("first", "second"):
        publish("s", MONDAY, writer(text))
    being_read = (plans_folder("s") / "latest").resolve()
    publish("s", MONDAY, writer("third"))
    assert (shown("latest"), (being_read / "b").read_text()) == ("third", "second")
    assert len(list(being_read.parent.glob("2024*"))) == 2


def test_a_failed_write_shows_nothing():
    publish("s", MONDAY, writer("good"))
    with pytest.raises(ZeroDivisionError):
        publish("s", TUESDAY, lambda folder: writer("half")(folder) and 1 / 0)
    assert (shown("latest"), published_days("s")) == ("good", [MONDAY])


@pytest.mark.parametrize("day", [20, 21])
def test_death_at_any_file_operation_leaves_one_whole_plan(python, day):
    process = python("-c", DIE_AT_NTH_OPERATION, day)
    assert process.wait(300) == 0, process.err
    assert set(process.out.splitlines()) == {"old old", "new new"}


def test_simultaneous_publishers_leave_the_latest_day():
    days = [date(2024, 5, number) for number in (3, 9, 1, 9, 7, 2)]
    with ThreadPoolExecutor(len(days)) as threads:
        list(threads.map(lambda day: publish("s", day, writer(str(day))), days))
    assert shown("latest") == "2024-05-09"


def test_a_workspace_that_was_copied_without_its_links_goes_on(workspace, tmp_path, monkeypatch):
    publish("s", MONDAY, writer("monday"))
    monkeypatch.setenv("MORROW_HOME", str(shutil.copytree(workspace, tmp_path / "copy")))
    publish("s", TUESDAY, writer("tuesday"))
    assert (shown("latest"), shown("2024-05-20")) == ("tuesday", "monday")


@pytest.mark.parametrize("may_link", [True, False])
def test_on_windows_plans_are_published_with_or_without_links(monkeypatch, may_link):
    def refuse(*arguments, **keys):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(publishing, "sys", SimpleNamespace(platform="win32"))
    if not may_link:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    for day, text in ((MONDAY, "monday"), (TUESDAY, "first"), (TUESDAY, "second")):
        publish("s", day, writer(text))
    assert [shown(name) for name in ("2024-05-20", "2024-05-21", "latest")] == ["monday", "second", "second"]
    assert len(list(plans_folder("s").glob(".versions/*/a"))) == (3 if may_link else 0)
