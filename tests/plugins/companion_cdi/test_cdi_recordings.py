"""On real people, which only some machines have."""

import numpy as np
import pytest

from companion_cdi.prior import SHIPPED, read_prior
from training.cdi_prior import SETS, fit, summarise
from training.recordings import read_people


def test_the_shipped_prior_is_what_the_script_makes(shared):
    fitted = fit([summarise(events) for events in read_people(shared / "recordings", SETS).values()])
    for made, shipped in zip(fitted, read_prior(SHIPPED), strict=True):
        assert np.ravel(made) == pytest.approx(np.ravel(shipped), abs=2e-5)
