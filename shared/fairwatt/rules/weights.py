"""The weights by which members share the cost of imbalance and the accuracy line. From rules version 2."""

import numpy as np

from fairwatt.rules.arrays import Floats, Ints, Numbers, group_total, ratio, total

NOT_METERED = -1


def mean_reading_wh(*, total_wh: Numbers, actual_periods: Ints, member_periods: Ints) -> Floats:
    """The mean of each member's actual readings in a window, if they cover half of its periods as a producer.

    >>> mean_reading_wh(total_wh=np.array([60, 60, 0]), actual_periods=np.array([2, 1, 0]),
    ...                 member_periods=np.array([4, 4, 0]))
    array([30., -1., -1.])
    """
    is_metered = (actual_periods > 0) & (2 * actual_periods >= member_periods)
    return np.where(is_metered, ratio(total_wh, actual_periods), NOT_METERED)


def weights_wh(*, mean_wh: Floats, capacity_wh: Floats, group: Ints) -> Floats:
    """A metered member's mean reading. Any other has its capacity times the load factor of the metered ones.

    That is the load factor of its own group if it has any, or else of all groups, or else 1.
    If all are metered, the result is `mean_wh` itself.

    >>> weights_wh(mean_wh=np.array([30.0, -1, 10, -1]), capacity_wh=np.array([100.0, 50, 100, 50]),
    ...            group=np.array([0, 0, 1, 2]))
    array([30., 15., 10., 10.])
    """
    is_metered = (mean_wh >= 0) & (capacity_wh > 0)
    if np.count_nonzero(is_metered) == is_metered.size:
        return mean_wh
    own_wh, metered_wh = mean_wh * is_metered, capacity_wh * is_metered
    all_wh, group_wh = total(metered_wh), group_total(metered_wh, group)
    overall = np.where(all_wh > 0, ratio(total(own_wh), all_wh), 1)
    load_factor = np.where(group_wh > 0, ratio(group_total(own_wh, group), group_wh), overall)
    return np.where(is_metered, mean_wh, capacity_wh * load_factor)
