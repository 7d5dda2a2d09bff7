"""The two models that need no measurement: a PV plant's physics, and a load's standard shape."""

from morrow.data.errors import InputError
from morrow.forecasting.models.contract import DesignMatrix, PointModel
from morrow.forecasting.origin import ForecastOrigin


def design(origin: ForecastOrigin) -> DesignMatrix:
    if origin.assumed is None:
        key = "arrays" if origin.history.is_pv else "yearly_kwh"
        raise InputError(f'series.{origin.history.name}: the model "{origin.assumed_model}" needs `{key}`.')
    return DesignMatrix(origin.assumed[:, None])


PHYSICAL = PointModel(design, kinds=("pv",))
STANDARD = PointModel(design, uses_inputs=False, kinds=("load",))
