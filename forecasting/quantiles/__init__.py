"""The ways from a point forecast to its quantiles. To add one, write a `QuantileMethod` and name it here."""

from morrow.forecasting.quantiles import auto, conformal, empirical
from morrow.forecasting.track_record import QuantileMethod

METHODS: dict[str, QuantileMethod] = {
    "auto": auto.best_of_late,
    "conformal": conformal.conformal,
    "empirical": empirical.empirical,
    "historical": empirical.historical,
    "proportional": empirical.proportional,
}
