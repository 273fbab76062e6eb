"""Run by `bench_bayesn.py` in the Python of BayeSN's authors: their MCMC on some light curves."""

import json
import sys
import time

from bayesn import SEDmodel

if __name__ == "__main__":
    model, found = SEDmodel(num_devices=1, load_model="T21_model"), {}
    for path in sys.argv[2:]:
        began = time.process_time()
        names = {band: f"{band}_PS1" for band in "griz"}
        draws, _ = model.fit_from_file(path, filt_map=names, print_summary=False)
        kept = {"mu": "Ds", "av": "AV", "theta": "theta", "t0": "peak_MJD"}
        found[path] = {ours: draws[theirs].tolist() for ours, theirs in kept.items()}
        found[path]["seconds"] = time.process_time() - began
    with open(sys.argv[1], "w", encoding="utf-8") as file:  # noqa: PTH123
        json.dump(found, file)
