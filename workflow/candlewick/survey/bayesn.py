"""BayeSN as a survey's source: its supernovae, their light curves, and its fits of them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick.data import salt2
from candlewick.data.cuts import first_failed
from candlewick.photometry.bayesn import records, spectrum
from candlewick.photometry.bayesn.options import QUALITY, Trained
from candlewick.photometry.bayesn.spectrum import (
    AV,
    DISTANCE,
    NORMAL,
    RV_SCORE,
    THETA,
    Fluxes,
    Spectrum,
)
from candlewick.photometry.fitter import Unfittable
from candlewick.photometry.light_curves import SNANA_ZERO_POINT
from candlewick.photometry.source import Points
from candlewick.survey import observing
from candlewick.survey.conditions import Conditions
from candlewick.survey.simulated import FromBayesn, Sample

_KEPT = r"^(z|z_hel|log|host_logmass(_err)?|sim_(z|mu|lensing|host_logmass|host_r|ia))$"
_M_B = -19.3  # roughly, for the start of a SALT fit


@dataclass(frozen=True)
class Supernovae:
    settings: FromBayesn
    trained: Spectrum  # as a fit takes it
    true: Spectrum

    @classmethod
    def of(cls, settings: FromBayesn) -> "Supernovae":
        trained = spectrum.read(settings.trained)
        names = {"rv": "mean_RV", "rv_sd": "sigma_RV", "tau": "tau_A", "sigma_grey": "sigma_grey"}
        given = {ours: getattr(settings, key) for ours, key in names.items()}
        return cls(
            settings, trained, replace(trained, **{k: v for k, v in given.items() if v is not None})
        )

    def truth(self) -> dict[str, float]:
        true = self.true
        dust = {"mean_RV": true.rv, "sigma_RV": true.rv_sd, "tau_A": true.tau}
        return dust | {"sigma_grey": true.sigma_grey, "delta_0": self.settings.step}

    def at(self, places: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Truths with the redshifts, distances and hosts of those, and their `unknowns`."""
        rows, unknowns = places.filter(regex=_KEPT), np.zeros((len(places), self.true.size))
        unknowns[:, NORMAL] = rng.normal(size=unknowns[:, NORMAL].shape)
        unknowns[:, AV] = av = rng.exponential(self.true.tau, len(rows))
        brighter = self.settings.step * (rows["sim_host_logmass"] > salt2.HIGH_MASS)
        mean = rows["sim_mu"] + rows["sim_lensing"] - brighter
        unknowns[:, DISTANCE] = distance = rng.normal(mean, self.true.sigma_grey)
        theta, r_v = unknowns[:, THETA], self.true.r_v(unknowns[:, RV_SCORE])
        start = {"mb": distance + _M_B + av * (1 + 1 / r_v), "x1": -theta, "c": av / r_v - 0.07}
        own = {"sim_distance": distance, "sim_av": av, "sim_rv": r_v, "sim_theta": theta}
        return rows.assign(**start, **own, unknowns=list(unknowns))

    def _usable(self, conditions: Conditions, z: float) -> np.ndarray:
        return np.flatnonzero([not self.true.fault(band, z) for band in conditions.bands])

    def peak_magnitudes(
        self, truths: pd.DataFrame, conditions: Conditions, label: str
    ) -> np.ndarray:
        """In the nearest band to that one which the model reaches. If none, they are infinite."""
        means = np.array([band.mean_wavelength for band in conditions.bands])
        apart = np.abs(means - means[conditions.logs.labels.index(label)])
        found, at_peak = np.full(len(truths), np.inf), np.zeros(1, int)
        for at, (z, unknowns) in enumerate(zip(truths["z_hel"], truths["unknowns"], strict=True)):
            bands = (conditions.bands[one] for one in np.argsort(apart))
            if band := next((one for one in bands if not self.true.fault(one, z)), None):
                flux = Fluxes(self.true, [band], z, 0.0)(unknowns[None], at_peak, at_peak)
                found[at] = SNANA_ZERO_POINT - 2.5 * np.log10(flux.item())
        return found

    def noiseless(self, true: observing.Columns, conditions: Conditions) -> Points:
        """Every visit within the trained phases and wavelengths, with its error."""

        def fluxes(points: Points) -> np.ndarray:
            found = np.full(points.mjd.shape, np.nan)
            for at, z in enumerate(true["z_hel"]):
                usable, own = self._usable(conditions, z), points.take(at)
                if (kept := np.isin(own.band, usable) & own.is_real).any():
                    bands = [conditions.bands[one] for one in usable]
                    phase = (own.mjd[kept] - true["t0"][at]) / (1 + z)
                    found[at, kept] = Fluxes(self.true, bands, z, true["mw_ebv"][at])(
                        true["unknowns"][at][None], phase, np.searchsorted(usable, own.band[kept])
                    )
            return found

        return observing.visited(true, self.true.phase_knots, fluxes, conditions)

    def measure(
        self,
        truths: pd.DataFrame,
        conditions: Conditions,
        sample: Sample,
        label: str,
        wanted: int,
        rng: np.random.Generator,
    ) -> pd.DataFrame:
        """As `observing.measure`, with BayeSN's fits, until so many have `passed`."""
        rows, fits = observing.placed(truths, conditions, rng), dict[int, dict[str, object]]()
        own_cuts = {k: one for k, one in sample.quality.items() if k in Trained.cut_columns}
        discovery = conditions.bands[conditions.logs.labels.index(label)].mean_wavelength
        for at in range(len(rows)):
            if len(fits) == wanted:
                break
            true = {str(name): one.to_numpy() for name, one in rows.iloc[[at]].items()}
            row = observing.noisy(self.noiseless(true, conditions), None, rng)
            if not observing.is_triggered(row, conditions)[0]:
                continue
            points, known = row.take(row.is_real), {"mw_ebv": true["mw_ebv"][0]}
            seen, band = np.unique(points.band, return_inverse=True)
            given = [conditions.bands[one] for one in seen], replace(points, band=band)
            with suppress(Unfittable):
                fit = records.measure(
                    self.trained, *given, true["z_hel"][0], known["mw_ebv"], discovery
                )
                if not first_failed(pd.DataFrame([fit["row"] | known]), QUALITY | own_cuts)[0]:
                    fits[at] = fit["row"] | known | {"sim_t0": true["t0"][0], "points": points}
        found = pd.DataFrame(list(fits.values()), truths.index[list(fits)]).reindex(truths.index)
        return found.assign(passed=np.isin(np.arange(len(truths)), list(fits)))
