"""Finding files, unpacking them and decoding their text."""

import codecs
import fnmatch
import glob
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from morrow.data.errors import InputError
from morrow.data.reading.limits import MAX_FILE_BYTES, MAX_FILES
from morrow.data.reading.problems import listed, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ACCOMPANIES = re.compile(r"(?i)(^|/)(\.|read.?me|licen[cs]e)|\.(pdf|png|jpg|md|xslt?|xsd|css)$")


def find_files(pattern: str, folder: Path) -> list[Path]:
    """The file of that name, or else the files that it matches as a glob."""
    path = folder / Path(pattern).expanduser()
    if path.is_dir():
        raise InputError(f'{path} is a folder: name a file, or a pattern such as "{Path(pattern) / "*.csv"}"')
    if path.exists():
        return [path]
    if not any(sign in pattern for sign in "*?["):
        raise InputError(f"{path} does not exist")
    files = []
    for name in glob.iglob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True):  # noqa: PTH207
        # Excel keeps a lock file named ~$... beside an open workbook.
        if (folder / name).is_file() and not Path(name).name.startswith("~$"):
            files.append(folder / name)
        if len(files) > MAX_FILES:
            raise InputError(f"{path} matches more than the limit of {MAX_FILES:,} files: narrow the pattern")
    if not files:
        raise InputError(f"no file matches {path}")
    if sum(file.stat().st_size for file in files) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} matches more than the limit of {MAX_FILE_BYTES // 2**20} MB: narrow the pattern"
        )
    return sorted(files)


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as stream:
            return _read_within_limit(stream)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB, unpacked: "
            "export a shorter period or fewer columns"
        )


def unpack(content: bytes, wanted: str | None = None) -> dict[str, bytes]:
    """What a gzip or zip file holds, with names only if it holds several. A workbook stays as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(content)) as stream:
                # Measured first, so that an oversized file is refused without filling the memory.
                check_size(stream.seek(MAX_FILE_BYTES + 1))
            content = gzip.decompress(content)
        return _unzip(content, wanted) if content.startswith(b"PK\x03\x04") else {"": content}
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError):
        raise InputError("is a damaged, incomplete or encrypted archive: export it again") from None


def _unzip(content: bytes, wanted: str | None) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= set(names):
            return {"": content}
        if len(names) == 1:
            return {"": archive.read(names[0])}
        if len(names) > MAX_FILES:
            raise InputError(f"holds more than the limit of {MAX_FILES:,} files: unpack those you need")
        data = [name for name in sorted(names) if not _ACCOMPANIES.search(name)]
        return {
            name: archive.read(name) for name in (chosen_parts(names, wanted, "file") if wanted else data)
        }


def chosen_parts(names: list[str], wanted: str, noun: str) -> list[str]:
    """The sheet or the packed file of that name, or else those that it matches as a glob."""
    pattern = wanted.strip().casefold()
    exact = [name for name in names if name.strip().casefold() == pattern]
    if found := exact or [name for name in names if fnmatch.fnmatchcase(name.casefold(), pattern)]:
        return found
    raise InputError(f"has no {noun} {quoted(wanted)}: set `sheet` to one of {listed(names)}")


def _read_within_limit(stream: IO[bytes]) -> bytes:
    """A pipe or a device has no size to check beforehand."""
    content = io.BytesIO()
    while block := stream.read(2**22):
        content.write(block)
        check_size(content.tell())
    return content.getvalue()


def to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line ends, and the name of the encoding that it had."""
    if encoding is None and content.isascii() and b"\0" not in content[:1000]:
        encoding = "utf-8"
    else:
        encoding = encoding or evident_encoding(content) or _likely_encoding(content)
        try:
            content = content.decode(encoding, errors="replace").replace("\ufeff", "").encode()
        except (LookupError, UnicodeError):
            raise InputError(f'the encoding "{encoding}" is unknown: use a name such as cp1250') from None
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of UTF-16, show."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:1000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 3:
            return encoding
    return None


def _likely_encoding(content: bytes) -> str:
    text = content.decode(errors="replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - damaged
    # Digits are the same in every code page, so a wrong one can garble a name but no value.
    return "utf-8" if sound >= damaged else "cp1252"
