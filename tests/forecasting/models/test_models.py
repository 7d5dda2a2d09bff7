"""One suite that every registered model passes, and what is particular to some."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from sklearn import kernel_ridge, linear_model
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor, RandomForestRegressor

from morrow.data.clock import DAY, each_day
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.models import MODELS, kernel
from morrow.forecasting.models.blend import ConvexWeights
from morrow.forecasting.models.contract import Ridge
from morrow.forecasting.models.trees import BOOSTED, RANDOMISED, BoostedTrees, RandomisedTrees
from tests.forecasting.synthetic import CAPACITY_KW, day, edited, rmse, site, truth

KINDS = {"pv": "pv", "load": "load", "spot": "price"}
LEARNT = [model for model in MODELS if model not in ("physical", "standard")]
SUITED = [(model, name) for model in LEARNT for name, kind in KINDS.items() if kind in MODELS[model].kinds]
every_model = pytest.mark.parametrize(("model", "name"), SUITED)


def points(dataset, name, model, days, ahead=0, regressors=None):
    forecaster = ForecastCatalogue(dataset, regressors).forecaster(name)
    return np.concatenate([forecaster.point(model, target - ahead * DAY, target) for target in days])


def error(dataset, name, model, first=50, last=79, **options):
    forecast = points(dataset, name, model, each_day(day(first), day(last)), **options)
    return rmse(forecast, truth(dataset, name, dataset.clock.days(day(first), day(last))))


@every_model
def test_a_model_covers_a_clock_change_within_its_limits(model, name):
    dataset = site()
    forecast = (
        ForecastCatalogue(dataset).forecaster(name).forecast(model, "empirical", *[date(2024, 3, 31)] * 2)
    )
    assert forecast.point.shape == (23,)
    assert np.isfinite(forecast.point).all()
    assert forecast.warnings == ()
    if name == "pv":
        assert forecast.point.min() == 0 and forecast.point.max() <= CAPACITY_KW


@every_model
def test_a_model_sees_nothing_after_the_issue(model, name):
    dataset = site(lead_hours=12, pv={"inputs": ["provider"]}, load={"inputs": ["temperature", "heat"]})
    blind = dataset.known_at(dataset.clock.issue_time(day(60)))
    expected = points(dataset, name, model, [day(61)], ahead=1)
    np.testing.assert_array_equal(points(blind, name, model, [day(61)], ahead=1), expected)


@every_model
def test_a_model_has_skill_over_a_constant(model, name):
    dataset = site()
    assert error(dataset, name, model, 60, 73) < 1.1 * dataset.frame[name].std()


@every_model
@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_model_continues_a_constant(model, name, value):
    dataset = edited(site(45), name, day(0), day(44), value)
    np.testing.assert_allclose(points(dataset, name, model, [day(44)]), value, atol=0.1)


@every_model
def test_a_model_survives_scattered_gaps_and_a_missing_week(model, name):
    holes = np.random.default_rng(0).random(24 * 50) < 0.2
    dataset = edited(site(50), name, day(0), day(49), lambda values: values.mask(holes))
    dataset = edited(dataset, name, day(42), day(48), np.nan)
    assert np.isfinite(points(dataset, name, model, [day(49)])).all()


def test_persistence_and_sma_are_the_papers_equations():
    dataset = site(30)
    days = dataset.frame["pv"].to_numpy().reshape(30, 24)
    np.testing.assert_allclose(points(dataset, "pv", "persistence", [day(20)]), days[19])
    np.testing.assert_allclose(points(dataset, "pv", "sma", [day(20)]), days[10:20].mean(axis=0))


def test_persistence_at_noon_takes_the_afternoon_from_the_day_before():
    dataset = site(30, lead_hours=12)
    days = dataset.frame["load"].to_numpy().reshape(30, 24)
    expected = np.r_[days[19, :12], days[18, 12:]]
    np.testing.assert_allclose(points(dataset, "load", "persistence", [day(20)]), expected)


def test_loads_follow_the_wall_clock_and_pv_the_sun():
    dataset, monday = site(), date(2024, 3, 25)
    after = monday + 8 * DAY
    load = points(dataset, "load", "profile", [after])
    assert np.flatnonzero(load > 40).tolist() == list(range(8, 17))
    assert np.flatnonzero(points(dataset, "pv", "sma", [monday]) > 1).tolist() == list(range(6, 18))
    assert np.flatnonzero(points(dataset, "pv", "sma", [after]) > 1).tolist() == list(range(7, 19))


@pytest.mark.parametrize("model", ["clearsky", "boosting", "blend", "auto"])
def test_pv_models_use_a_providers_forecast(model):
    assert error(site(pv={"inputs": ["provider"]}), "pv", model) < 0.45 * error(site(), "pv", model)


@pytest.mark.parametrize("factor", [0.85, 1.2, 10])
def test_a_providers_bias_or_unit_is_learnt(factor):
    dataset = site(pv={"inputs": ["provider"]})
    biased = edited(dataset, "provider", day(0), day(79), lambda values: factor * values)
    assert error(biased, "pv", "clearsky") < 1.2 * error(dataset, "pv", "clearsky")


def test_a_lead_uses_that_mornings_measurements():
    dataset = site(lead_hours=12)
    dull = edited(dataset, "pv", day(69), day(69), lambda values: 0.1 * values)
    assert (
        points(dull, "pv", "clearsky", [day(70)]).sum()
        < 0.95 * points(dataset, "pv", "clearsky", [day(70)]).sum()
    )


def test_coordinates_carry_the_clear_sky_over_a_gap_into_a_new_season():
    from pvlib.location import Location

    dataset = site(130, place=Place(52.5, 13.4))
    middles = dataset.frame.index + dataset.clock.step / 2
    sunny = 0.09 * Location(52.5, 13.4).get_clearsky(middles, "simplified_solis")["ghi"].to_numpy()
    dataset = edited(edited(dataset, "pv", day(0), day(129), sunny), "pv", day(40), day(99), np.nan)
    assert error(dataset, "pv", "clearsky", 100, 100) < 0.6 * error(
        replace(dataset, place=Place()), "pv", "clearsky", 100, 100
    )


def test_heat_follows_the_temperature():
    assert error(site(heat={"inputs": ["temperature"]}), "heat", "auto") < 0.25 * error(
        site(), "heat", "auto"
    )


@pytest.mark.parametrize(("keeps_them", "noon_kw"), [(True, 20), (False, 60)])
def test_whether_a_site_keeps_public_holidays_is_learnt(keeps_them, noon_kw):
    dataset = site(115, place=Place(holidays="DE"))
    for holiday in [(3, 29), (4, 1), (5, 1), (5, 9), (5, 20)] if keeps_them else []:
        dataset = edited(dataset, "load", *[date(2024, *holiday)] * 2, 20.0)
    assert points(dataset, "load", "profile", [date(2024, 5, 20)])[12] == pytest.approx(noon_kw, abs=8)


def test_an_unknown_holiday_calendar_is_refused():
    with pytest.raises(InputError, match='no calendar is known for "XX"'):
        points(site(place=Place(holidays="XX")), "load", "profile", [day(30)])


def test_a_users_regressor_plugs_in_and_is_seeded():
    dataset = site(pv={"inputs": ["provider"], "model": "forest"})
    mine = {"forest": RandomForestRegressor(5)}
    once, again = (Forecaster(dataset, ["pv"], mine).issue(day(60), DAY).series["pv"] for _ in range(2))
    assert once.model == "forest" and once.choice.startswith("forest with provider")
    np.testing.assert_array_equal(once.point, again.point)
    assert error(dataset, "pv", "forest", regressors=mine) < 0.5 * error(dataset, "pv", "sma")
    assert not hasattr(mine["forest"], "estimators_")


def test_a_blend_moves_to_the_member_that_was_right():
    random = np.random.default_rng(2)
    target = random.normal(size=500)
    members = target[:, None] + random.normal(size=(500, 3)) * [1, 0.05, 1]
    weights = ConvexWeights().fit(members, target).coef_
    assert weights[1] > 0.95 and weights.min() >= 0 and weights.sum() == pytest.approx(1)


def test_ridge_and_trees_predict_as_scikit_learns_do():
    random = np.random.default_rng(3)
    features, weights = random.normal(size=(900, 5)), random.random(900)
    target = np.sin(features).sum(axis=1)
    pairs = [
        (Ridge(8), linear_model.Ridge(8, fit_intercept=False), [weights]),
        (BoostedTrees(), HistGradientBoostingRegressor(**BOOSTED), []),
    ]
    for *models, more in pairs:
        np.testing.assert_allclose(*(each.fit(features, target, *more).predict(-features) for each in models))


def test_the_scaled_regressors_predict_as_scikit_learns_do():
    figures = np.random.default_rng(4).normal(size=(600, 3))
    figures = (figures - figures.mean(axis=0)) / figures.std(axis=0)
    features, target = np.c_[np.ones(600), figures], np.sin(figures).sum(axis=1)
    trees = ExtraTreesRegressor(**RANDOMISED, min_samples_leaf=8).fit(figures, target).predict(figures)
    assert rmse(RandomisedTrees().fit(features, target).predict(features), trees) < 0.1 * target.std()
    exact = kernel_ridge.KernelRidge(kernel.PENALTY, kernel="rbf", gamma=1 / (6 * kernel.WIDTH**2))
    own = kernel.KernelRidge().fit(features, target)
    assert rmse(own.predict(features), exact.fit(figures, target).predict(figures)) < 0.1 * target.std()
    np.testing.assert_allclose(own.predict(features * [0.5, 1, 1, 1]), own.predict(features) / 2)


def test_the_manuals_model_works_once_it_is_registered(monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "forecasting.md").read_text("utf-8")
    module = {}
    exec(manual.split("```python")[1].split("```")[0], module)
    monkeypatch.setitem(MODELS, "weekly", module["WEEKLY"])
    assert error(site(), "load", "weekly") < 0.5 * error(site(), "load", "sma")
