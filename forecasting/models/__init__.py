"""The point models. To add one, write a file that defines a `PointModel`, and name it here."""

from morrow.forecasting.models import assumed, baselines, blend, boosting, clearsky, lagged, profile, sky
from morrow.forecasting.models.contract import PointModel

MODELS: dict[str, PointModel] = {
    "auto": blend.AUTO,
    "persistence": baselines.PERSISTENCE,
    "sma": baselines.SMA,
    "lasso": lagged.LASSO,
    "ffnn": lagged.FFNN,
    "svr": lagged.SVR,
    "clearsky": clearsky.CLEARSKY,
    "profile": profile.PROFILE,
    "physical": assumed.PHYSICAL,
    "standard": assumed.STANDARD,
    "boosting": boosting.BOOSTING,
    "sky-kernel": sky.SKY_KERNEL,
    "sky-trees": sky.SKY_TREES,
    "blend": blend.BLEND,
}
