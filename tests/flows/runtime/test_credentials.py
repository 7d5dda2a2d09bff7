import pytest

from morrow.flows.outputs.markdown import escape
from morrow.flows.runtime.credentials import describe, hide_credentials, split_login


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at postgresql://ann:s3cret@db/runs.", "at postgresql://***@db/runs."),
        ("https://ann:p@ss@host:5000/api", "https://***@host:5000/api"),
        ("https://ann:sl/ash@host/api", "https://***@host/api"),
        ("https://token@host/", "https://***@host/"),
        ("https://host/a.csv?day=3&api_key=abc&b=1", "https://host/a.csv?day=3&api_key=***&b=1"),
        ("postgresql://db/runs?password=abc", "postgresql://db/runs?password=***"),
        ("http://host:4200/users/ann@example.org", "http://host:4200/users/ann@example.org"),
    ],
)
def test_credentials_in_addresses_are_hidden(text, shown):
    assert hide_credentials(text) == shown


def test_secrets_of_the_environment_are_hidden_wherever_they_appear(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "postgresql://ann:open%20sesame@db/runs")
    monkeypatch.setenv("MORROW_WEBHOOK_URL", "https://chat.example/T0/B1/xyz")
    error = OSError("password open sesame refused by https://chat.example/T0/B1/xyz\nsecond line")
    assert describe(error) == "OSError: password *** refused by ***"


def test_a_login_is_taken_out_of_an_address():
    assert split_login("https://ann:a%40b@host/api") == ("https://host/api", "ann:a@b")
    assert split_login("http://host:4200/api") == ("http://host:4200/api", None)


def test_text_cannot_become_markup():
    assert not set("<>[]|`*\n") & set(escape("<img src=x> [a](b) | `c` *d*\n# e"))
