"""The page in Chromium, and who may see it."""

import shutil

import httpx
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.flows.live.overview import Overview
from morrow.flows.live.page import TOKEN_VARIABLE, serving
from morrow.flows.live.service import simulation
from morrow.flows.site.definition import load_site
from tests.flows.live.sites import BATTERY, from_files, history, local, write_site

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "a-long-token-for-the-page"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "timezone_id": "Pacific/Auckland"}


@pytest.fixture(scope="module")
def overview(tmp_path_factory):
    """Of a simulated day, in the evening."""
    folder = tmp_path_factory.mktemp("page")
    series = from_files(folder, history(local("2024-06-02"), local("2024-06-16")))
    site = load_site(write_site(folder, series, name=MARKUP, storage={MARKUP: BATTERY}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORROW_HOME", str(folder / "workspace"))
        with simulation(site, local("2024-06-14"), 1, float("inf"), "highs") as (loop, _):
            for hour in range(21):
                loop.clock.wait_until(local(f"2024-06-14 {hour}:00"))
                loop.decide()
            yield Overview(site, loop.record, loop.clock, "shadow")


def test_the_api_has_the_measurements_and_the_saving(overview):
    with serving(overview, "127.0.0.1", 0) as url, httpx.Client(base_url=url, trust_env=False) as client:
        everything = client.get("api").json()
        assert client.get("api/decisions?count=3").json()[0] == everything["decision"]
        assert [client.get(path).status_code for path in ("api/decisions?count=x", "other")] == [400, 404]
        assert client.get("api", headers={"Host": "elsewhere.example"}).status_code == 403
    load = next(chart for chart in everything["today"]["charts"] if chart["title"] == "load")
    measured = history(local("2024-06-02"), local("2024-06-16"))["load"][local("2024-06-14") :][:20]
    assert load["actual"] == approx([*measured, None, None, None, None])
    assert everything["saving"]["today"]["steps"] == 20


def test_beyond_loopback_the_page_needs_a_token(overview, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    with pytest.raises(InputError, match=TOKEN_VARIABLE), serving(overview, "0.0.0.0", 0):
        pass
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    with serving(overview, "127.0.0.1", 0) as url, httpx.Client(base_url=url, trust_env=False) as client:
        answers = [client.get(""), client.get("api", auth=("", "wrong"))]
        answers.append(client.get("api", headers={"Authorization": f"Bearer {TOKEN}"}))
    assert [each.status_code for each in answers] == [401, 401, 200]
    assert TOKEN not in answers[-1].text


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_works_on_a_phone(overview, monkeypatch):
    playwright = pytest.importorskip("playwright.sync_api")
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    faults, requests = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(**PHONE, http_credentials={"username": "me", "password": TOKEN}).new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        with serving(overview, "127.0.0.1", 0) as url:
            page.goto(url)
            page.wait_for_selector("path.actual", state="attached")
            assert (page.inner_text("h1"), page.inner_text("#status")) == (MARKUP, "ok")
            assert page.inner_text("#reason") == overview.decision()["reason"]
            assert "at 20:00" in page.inner_text("#when")
            assert f"{overview.saving()['today']['saving']:.2f} EUR" in page.inner_text("#saving")
            assert (page.locator("figure").count(), page.locator("img").count()) == (5, 0)
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
        page.wait_for_selector("#status.offline")
    assert not faults and all(each.startswith(url) for each in requests)
