"""The three regressions of Kaffash et al. (2021), on the same time of the last ten days."""

from typing import Any

from morrow.forecasting.distribution import filled
from morrow.forecasting.models.contract import DesignMatrix, PointModel, Regressor
from morrow.forecasting.origin import ForecastOrigin

LAG_DAYS = 10


def lags(origin: ForecastOrigin) -> DesignMatrix:
    values = filled(origin.past(origin.latest(LAG_DAYS)), origin.typical)
    return DesignMatrix(values.T)


def lasso() -> Regressor:
    from sklearn.linear_model import LassoCV
    from sklearn.model_selection import TimeSeriesSplit

    return _scaled(LassoCV(cv=TimeSeriesSplit(3)))


def ffnn() -> Regressor:
    from sklearn.neural_network import MLPRegressor

    network = MLPRegressor(
        activation="logistic", learning_rate_init=0.005, max_iter=20, batch_size=100, random_state=0
    )
    return _scaled(_searched(network, hidden_layer_sizes=[(20, 20), (100, 100)]))


def svr() -> Regressor:
    from sklearn.svm import SVR

    return _scaled(_searched(SVR(kernel="rbf", epsilon=0.3), C=[0.1, 1.0], gamma=[0.01, 0.1]))


def _searched(regressor: Any, **grid: list[Any]) -> Any:
    """A grid search in which every split is scored on later days than it was trained on."""
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

    return GridSearchCV(regressor, grid, cv=TimeSeriesSplit(2), scoring="neg_mean_squared_error")


def _scaled(regressor: Any) -> Any:
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    pipeline = make_pipeline(StandardScaler(), regressor)
    return TransformedTargetRegressor(pipeline, transformer=StandardScaler(), check_inverse=False)


LASSO = PointModel(lags, lasso, uses_inputs=False)
FFNN = PointModel(lags, ffnn, refit_days=28, max_rows=1500, uses_inputs=False)
SVR = PointModel(lags, svr, refit_days=28, max_rows=1500, uses_inputs=False)
