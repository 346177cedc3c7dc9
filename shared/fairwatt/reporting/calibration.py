"""Which readings a calibration chart counts, and where they fell in their forecast distributions."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fairwatt.rules.arrays import Floats
from fairwatt.rules.calibration import tenths
from fairwatt.rules.inputs import Flag

COLUMNS = ("pit_percent", "forecast_wh", "energy_wh", "crps_wh", "pinball_wh", "flags")
PERCENTILES = 100


def readings_by_tenth(batches: Iterable[Mapping[str, ArrayLike]]) -> Floats:
    """How many readings fell in each tenth of their forecast distribution.

    Each batch holds the ledger's `COLUMNS` for some payments. Estimated readings, forecasts of zero and forecasts
    without a range are left out.
    """
    counts = np.zeros((2, PERCENTILES), np.int64)
    for batch in batches:
        percentile, forecast_wh, energy_wh, crps_wh, pinball_wh, flags = (np.asarray(batch[n], float) for n in COLUMNS)
        # A forecast whose CRPS is its absolute error is a point mass, and has no spread to check.
        has_range = np.abs(crps_wh - np.abs(energy_wh - forecast_wh)) > 1e-6
        is_metered = flags.astype(np.int64) & int(Flag.ESTIMATED | Flag.NO_READING) == 0
        is_counted = has_range & is_metered & (percentile >= 0) & (forecast_wh > 0)
        # Only quantile forecasts have a pinball loss, and only they can put a mass of probability on zero.
        is_at_zero = (energy_wh == 0) & ~np.isnan(pinball_wh)
        cells = (is_at_zero * PERCENTILES + percentile)[is_counted].astype(np.int64)
        counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape)
    return tenths((percentile, bool(at_zero), int(count)) for (at_zero, percentile), count in np.ndenumerate(counts))
