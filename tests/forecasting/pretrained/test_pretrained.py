"""Weighing and calibration against a stand-in with a known law, and then Chronos-2 itself."""

import json
from dataclasses import replace

import numpy as np
import pytest

from morrow.data.clock import DAY, each_day
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.distribution import NORMAL_SCORES
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.pretrained import network
from morrow.forecasting.pretrained.question import question
from tests.forecasting.synthetic import day, edited, rmse, site, truth

CHRONOS = "amazon/chronos-2"


def issue(dataset, name, number):
    return Forecaster(dataset, [name]).issue(day(number), DAY)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Sets a model that answers `centre(question)` ± `width`, and gives the site and the questions asked."""
    (tmp_path / "weights").mkdir()
    for name in network.FILES:
        (tmp_path / "weights" / name).touch()

    def install(centre, width, **keys):
        asked = []

        def answer(folder, each):
            asked.append(each)
            return centre(each)[:, None] + width * NORMAL_SCORES

        monkeypatch.setattr(network, "answer", answer)
        dataset = site(100, timezone="UTC", load={"pretrained": "weights", **keys})
        return replace(dataset, folder=tmp_path), asked

    return install


def last_week(asked):
    return np.resize(asked.past[-168:], asked.ahead)


def test_a_poor_model_loses_its_weight_and_a_cold_night_replays_every_third_day(stand_in):
    dataset, asked = stand_in(lambda each: np.full(each.ahead, 90.0), 1)
    assert "24% pretrained" in issue(dataset, "load", 90).series["load"].choice  # 0.5 × 20 / (20 + 21)
    assert len(asked) == 1 + 21


def test_quantiles_that_are_too_wide_are_calibrated(stand_in):
    dataset, _ = stand_in(last_week, 20, model="pretrained")
    forecaster, inside = Forecaster(dataset, ["load"]), []
    for each in each_day(day(70), day(99)):
        outlook = forecaster.issue(each, DAY)
        (lower, upper), actual = outlook.series["load"].interval(0.5), truth(dataset, "load", outlook.index)
        inside.append((lower <= actual) & (actual <= upper))
    assert 0.4 < np.mean(inside) < 0.8 and outlook.series["load"].choice.startswith("100% pretrained")


def test_a_second_night_asks_once_and_gives_the_cold_forecast(stand_in, tmp_path):
    dataset, asked = stand_in(last_week, 3)
    cold, cached = issue(dataset, "load", 41), replace(dataset, cache=tmp_path / "cache")
    issue(cached, "load", 40)
    asked.clear()
    assert issue(cached, "load", 41).to_dict() == cold.to_dict() and len(asked) == 1


def test_a_question_has_the_inputs_and_nothing_unknown():
    dataset = site(30, minutes=15, lead_hours=12, pv={"inputs": ["provider"]})
    blind = dataset.known_at(dataset.clock.issue_time(day(25)))
    whole, cut = (
        question(ForecastCatalogue(each).forecaster("pv").origin("auto", day(25), day(25)))
        for each in (dataset, blind)
    )
    assert whole.digest == cut.digest and (whole.ahead, whole.rows[0]) == (48 + 96, 48)
    expected = truth(dataset, "provider", dataset.clock.days(day(25), day(25)))
    np.testing.assert_array_equal(whole.inputs[0, -96:], expected)


@pytest.mark.parametrize(
    ("files", "reason"),
    [(None, "no such folder"), (["config.json", "pytorch_model.bin"], "model.safetensors cannot be found")],
)
def test_weights_that_cannot_be_loaded_degrade_the_forecast(tmp_path, files, reason):
    for name in files or ():
        (tmp_path / name).touch()
    dataset = site(12, load={"pretrained": str(tmp_path if files else tmp_path / "absent")})
    outlook = issue(dataset, "load", 10)
    assert reason in outlook.degraded[0] and outlook.degraded[0] in outlook.warnings
    assert outlook.series["load"].to_dict() == issue(site(12), "load", 10).series["load"].to_dict()


@pytest.fixture(scope="module")
def weights():
    pytest.importorskip("chronos", reason="the extra `chronos` is not installed")
    hub = pytest.importorskip("huggingface_hub")
    if not isinstance(hub.try_to_load_from_cache(CHRONOS, network.FILES[-1]), str):
        pytest.skip(f"the weights of {CHRONOS} have not been downloaded")
    return network.weights_folder(CHRONOS)


def test_chronos_uses_an_input_and_no_network(weights, monkeypatch):
    monkeypatch.setattr("socket.socket.connect", pytest.fail)
    dataset = site(8, pv={"inputs": ["provider"], "pretrained": CHRONOS, "model": "pretrained"})
    for name in ("pv", "provider"):
        dataset = edited(dataset, name, day(7), day(7), lambda kw: 0.4 * kw)
    outlook = issue(dataset, "pv", 7)
    actual, before = (dataset.frame["pv"].to_numpy().reshape(8, 24)[rows] for rows in (7, slice(7)))
    assert outlook.degraded == () and "pretrained with provider" in outlook.series["pv"].choice
    assert rmse(outlook.points["pv"], actual) < 0.5 * rmse(before.mean(axis=0), actual)


def test_code_beside_the_weights_is_not_run(weights, tmp_path):
    config = json.loads((weights / "config.json").read_text())
    config["auto_map"] = {"AutoConfig": "own.Config", "AutoModel": "own.Model"}
    (tmp_path / "config.json").write_text(json.dumps(config))
    (tmp_path / "model.safetensors").symlink_to(weights / "model.safetensors")
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    outlook = issue(site(3, load={"pretrained": str(tmp_path)}), "load", 1)
    assert "pretrained" in outlook.series["load"].choice and not (tmp_path / "ran").exists()
