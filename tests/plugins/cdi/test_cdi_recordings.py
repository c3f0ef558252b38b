"""On real people, which only some machines have."""

import numpy as np
import pytest

from benchmarks.fit_cdi_prior import fit, read_people, summarise
from companion_cdi.prior import SHIPPED, read_prior


def test_the_shipped_prior_is_what_the_script_makes(shared):
    fitted = fit([summarise(events) for events in read_people(shared / "recordings").values()])
    for made, shipped in zip(fitted, read_prior(SHIPPED), strict=True):
        assert np.ravel(made) == pytest.approx(np.ravel(shipped), abs=2e-5)
