"""The two models of Kaffash et al. (2021) that learn nothing."""

from morrow.forecasting.models.contract import DesignMatrix, PointModel
from morrow.forecasting.origin import ForecastOrigin


def last_day(origin: ForecastOrigin) -> DesignMatrix:
    return DesignMatrix(origin.completed(origin.past(origin.latest(1))[0])[:, None])


def moving_average(origin: ForecastOrigin) -> DesignMatrix:
    return DesignMatrix(origin.typical[:, None])


PERSISTENCE = PointModel(last_day, uses_inputs=False)
SMA = PointModel(moving_average, uses_inputs=False)
