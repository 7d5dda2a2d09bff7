import pandas as pd
import pytest

import morrow
from results.sites import site


@pytest.mark.parametrize("name", ["aargau", "belgium", "aargau-committed", "belgium-committed", "depot"])
def test_each_site_is_the_reference_site_of_its_name(shared, name):
    ours = morrow.load_site(site(name, shared / "sites/data"))
    reference = morrow.load_site(shared / f"sites/{name}.toml")
    assert (ours.clock, ours.plan) == (reference.clock, reference.plan)
    assert ours.plant.initial_state() == reference.plant.initial_state()
    unset = {"storage": {"battery": {"initial_kwh"}}}
    assert ours.plant.model_dump(exclude=unset) == reference.plant.model_dump(exclude=unset)
    for key, series in reference.series.items():
        assert ours.series[key].model_dump(exclude={"file", "column"}) == series.model_dump(
            exclude={"file", "column"}
        )
    if name in ("aargau", "belgium"):
        pd.testing.assert_frame_equal(
            morrow.measurements(ours), morrow.measurements(reference), check_like=True
        )
