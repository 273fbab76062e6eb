"""What `validate` costs on a survey like DES, and whether its correction removes a known bias.

The weaker model lacks all that `unity_dust` knows of noisy light curves. The correction that one
survey's replicas give is tried on other surveys, which share nothing with those but the preset.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import sem

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.inference import engine
from candlewick.inference.about_peak import about_peak
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.prepare import prepare

CUTS = {"x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
WEAKER = {
    **dict.fromkeys(("dust_scatter", "skewed_errors", "quality_cuts", "host_slope"), False),
    **{"dust_law": "salt", "selected_on": "measured", "host_step": "evolving", "model_error": 0},
}
OTHERS = range(2, 18)


def shown(value: float, error: float) -> str:
    return f"{value:+.3f} ± {error:.3f}".replace("-", "−")


def validated(name: str, options: dict[str, Any]) -> cw.Result:
    began = time.process_time()
    settings: dict[str, Any] = {"cuts": CUTS, "validate": {"correct": True}, "quiet": True}
    result = cw.fit(
        cw.simulate("survey", 1, preset="des"), "unity_dust", cores=1, **settings, **options
    )
    found = result.summary["metrics"]["validation"]
    one = found["parameters"]["omega_m"]
    cells = (
        *(name, shown(one["bias"], one["bias_err"])),
        f"{one['in_68'] * found['surveys']:.0f} of {found['surveys']}",
        f"{one['shift']:+.3f}".replace("-", "−"),
        f"{(time.process_time() - began) / 60:.1f}",
    )
    print(f"| {' | '.join(cells)} |", flush=True)
    return result


def on_others(result: cw.Result, options: dict[str, Any]) -> None:
    rows, misses = result.supernovae.sort_values("z"), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = engine.compiled("stanli", STAN / "unity_dust.stan", Path(scratch))
        load_model = engine.loader("stanli", folder)
        for seed in OTHERS:
            table = for_fit(cw.simulate("survey", seed, preset="des"), "salt2", CUTS)
            corrected = table.fainter(np.interp(table["z"], rows["z"], rows["mb_correction"]))
            problems = (prepare(one, UnityDust(**options)) for one in (table, corrected))
            means = [about_peak(load_model, one).means()["omega_m"] for one in problems]
            misses.append(np.subtract(means, table.origin["truth"]["omega_m"]))
    before, after = map(shown, np.mean(misses, axis=0), sem(misses))
    print(
        f"\nOn {len(misses)} other surveys, the weaker model's bias is {before}. "
        f"With that one correction it is {after}."
    )


if __name__ == "__main__":
    print("| Model | Bias in Ω<sub>m</sub> | Truth within 68% | Shift by `correct` | CPU minutes |")
    print("|---" * 5 + "|")
    validated("Defaults", {})
    on_others(validated("Weaker", WEAKER), WEAKER)
