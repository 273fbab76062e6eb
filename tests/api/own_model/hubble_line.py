"""A whole model from outside Candlewick: the deceleration parameter from nearby distances."""

from pathlib import Path

import numpy as np

import candlewick as cw


class Settings(cw.Options):
    prior_sd: float = 10.0


class HubbleLine(cw.TableMethod):
    name = "hubble_line"
    options = Settings
    data = "distances"
    program = Path(__file__).with_suffix(".stan")

    def prepare(self, table, options):
        columns = {name: table[name] for name in ("z", "mu", "mu_err")}
        return cw.Problem(
            data={"n": len(table), "prior_sd": options.prior_sd, **columns},
            starts={"intercept": cw.Start.near(43, 0.1), "q0": cw.Start.near(0, 0.3)},
            keep={"intercept": "intercept", "q0": "q0"},
        )

    def supernovae(self, table, options, problem, posterior):
        fitted, z = posterior.means(), table["z"]
        model = fitted["intercept"] + 5 * np.log10(z) + 1.086 * (1 - fitted["q0"]) * z
        rows = table.rows[["name", "z", "mu", "mu_err"]]
        return rows.assign(mu_model=model, residual=rows["mu"] - model)


METHOD = HubbleLine()
