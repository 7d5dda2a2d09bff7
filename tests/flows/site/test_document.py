"""Site files as editors, chats and word processors leave them."""

import pytest

from morrow.data.errors import InputError
from morrow.flows.site.document import read_document

TEXT = 'version = 1\nname = "a\xa0“b”"  # it\'s “mine”\n\n[plan]\nlevel = -0.5\nmethod = "aaro"\n'
SAVED = {
    "a code fence": f"```toml\n{TEXT}```\n".encode(),
    "no-break spaces": TEXT.replace(" = ", "\xa0=\u202f").replace("level", "\xa0\xa0level").encode(),
    "invisible signs": TEXT.replace("[plan]", "\u200b[plan]\ufeff").encode(),
    "curly quotes": TEXT.replace('"aaro"', "“aaro”").encode(),
    "German quotes": TEXT.replace('"aaro"', "„aaro“").encode(),
    "a typographic minus": TEXT.replace("-", "−").encode(),
    "full-width signs": TEXT.replace("[plan]", "［plan］").replace("1", "１").encode(),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "UTF-32": TEXT.encode("utf-32"),
    "an end-of-file mark": TEXT.encode() + b"\x1a",
}


@pytest.mark.parametrize("name", SAVED)
def test_it_is_read_as_it_was_meant_and_its_texts_stay(tmp_path, name):
    (tmp_path / "site.toml").write_bytes(SAVED[name])
    expected = {"version": 1, "name": "a\xa0“b”", "plan": {"level": -0.5, "method": "aaro"}}
    assert read_document(tmp_path / "site.toml") == expected


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("buy = 0,30", "with a point"),
        ("keep = True", "small letters"),
        ("charge_kw = 5 kW", "Leave out the unit"),
        ("step = 15min", "in quotes"),
        ("timezone = Europe/Berlin", "in quotes"),
        ("name: home", "with ="),
        ("name =", "Give the key a value"),
        ("// a comment", "with #"),
    ],
)
def test_a_slip_gets_its_line_and_what_to_write(tmp_path, line, advice):
    (tmp_path / "site.toml").write_text(f"```toml\nversion = 1\n{line}\n```\n")
    with pytest.raises(InputError, match=f"line 3.*{advice}"):
        read_document(tmp_path / "site.toml")


def test_a_table_that_was_pasted_below_its_namesake_is_to_be_merged(tmp_path):
    (tmp_path / "site.toml").write_text('[plan]\nhorizon = "48h"\n[plan]\nsees = "past"\n')
    with pytest.raises(InputError, match=r"line 3.*into the first table"):
        read_document(tmp_path / "site.toml")


def test_a_number_in_quotes_is_a_number_unless_it_names_a_series(tmp_path):
    (tmp_path / "site.toml").write_text(
        'name = "7"\n[series.2024]\n[market.grid]\nbuy = "2024"\nsell = "0.08"\n'
    )
    document = read_document(tmp_path / "site.toml")
    assert (document["name"], document["market"]["grid"]) == ("7", {"buy": "2024", "sell": 0.08})
