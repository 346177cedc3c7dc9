"""scoringrules with numba, called once a period on each member's errors, with each exact estimator that is quick."""

import json
import sys
import time

import numpy as np
import scoringrules

arrays = np.load(sys.argv[1])
errors, scale = arrays["errors"].astype(np.float64), arrays["scale"]
outcomes = (arrays["energy"] - arrays["forecast"]) / scale
seconds = {}
for estimator in ("qd", "int", "nrg"):
    options = {"estimator": estimator, "backend": "numba"}
    scoringrules.crps_ensemble(outcomes[0, :2], errors[:2], **options)
    started = time.perf_counter()
    scoringrules.crps_ensemble(outcomes[0, :200], errors[:200], **options)
    seconds[estimator] = time.perf_counter() - started

options["estimator"], times = min(seconds, key=seconds.get), []
for _ in range(3):
    started = time.perf_counter()
    crps = scale * [scoringrules.crps_ensemble(period, errors, **options) for period in outcomes]
    times.append(time.perf_counter() - started)

started, ordered = time.perf_counter(), np.sort(errors, axis=1)
for period in outcomes:
    scoringrules.crps_ensemble(period, ordered, sorted_ensemble=True, **options)
figures = {"seconds": min(times), "seconds_sorting_once": time.perf_counter() - started, "total": float(crps.sum())}
print(json.dumps({"estimator": options["estimator"], **figures}))
