"""`unity_dust` written as its equations stand, with every latent integrated by brute force."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from astropy.cosmology import w0waCDM
from scipy.special import ndtr

from candlewick.data.catalogue import Catalogue
from candlewick.models.common import covariates

# Rubin et al. (2023): the weights, centres and widths of their approximate exponential.
TAIL = [
    (0.150385, 0.103300, 0.065964),
    (0.299390, 0.410809, 0.191089),
    (0.364279, 1.083137, 0.455163),
    (0.185945, 2.427350, 1.063741),
]
legendre = cache(np.polynomial.legendre.leggauss)


def rule(low, high, size):
    nodes, weights = legendre(size)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def normal(x, mean, sd):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def gaussian(misses, covariance):
    """The density of a Gaussian about zero, at points given as one array for each axis."""
    precision, axes = np.linalg.inv(covariance), range(len(misses))
    chi2 = sum(precision[i, j] * misses[i] * misses[j] for i in axes for j in axes)
    return np.exp(-chi2 / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))


@dataclass
class Limit:
    """Selects on plane . (measured values - unseen * noise). `errors` is its covariance."""

    limit: float
    width: float
    plane: np.ndarray
    unseen: float
    errors: np.ndarray

    def chance(self, values, misses, covariance):
        """Given the measured `values`, and their `misses` from a Gaussian of this covariance."""
        lean = self.unseen * self.errors @ self.plane
        slopes = np.linalg.solve(covariance, lean)
        seen = self.plane @ values - sum(
            one * miss for one, miss in zip(slopes, misses, strict=True)
        )
        blur = self.width**2 + self.unseen * self.plane @ lean - slopes @ lean
        return ndtr((self.limit - seen) / np.sqrt(blur))


@dataclass
class Population:
    """mB = level - alpha x1 + beta_B c_B + beta_R tau u, and c = offset + c_B + tau u."""

    level: float
    alpha: float
    beta_B: float
    beta_R: float
    tau: float
    offset: float
    stretch: list  # the weight, mean and width of each Gaussian
    c_mean: float
    c_sd: float
    noise: np.ndarray

    def density(self, measured, shifts, limit):
        """Times the chance of selection. The measured share of that is on the unshifted values."""
        selected_on, measured = measured + limit.unseen * shifts, measured + shifts
        x1_sd, reach = np.sqrt(self.noise[1, 1]), np.sqrt(self.noise[2, 2] + self.c_sd**2)
        reddest = max(measured[2] - self.offset - self.c_mean, 0) + 7 * reach
        x1, dx = rule(measured[1] - 7 * x1_sd, measured[1] + 7 * x1_sd, 32)
        c_B, dc = rule(self.c_mean - 6 * self.c_sd, self.c_mean + 6 * self.c_sd, 48)
        u, du = rule(0, reddest / self.tau, 48)
        dx = dx * sum(weight * normal(x1, mean, sd) for weight, mean, sd in self.stretch)
        dc, du = dc * normal(c_B, self.c_mean, self.c_sd), du * np.exp(-u)
        x1, c_B, dust = np.ix_(x1, c_B, self.tau * u)
        mb = self.level - self.alpha * x1 + self.beta_B * c_B + self.beta_R * dust
        misses = [measured[0] - mb, measured[1] - x1, measured[2] - self.offset - c_B - dust]
        found = gaussian(misses, self.noise) * limit.chance(selected_on, misses, self.noise)
        return np.einsum("ijk,i,j,k", found, dx, dc, du)

    def efficiency(self, limit, x1_range, c_range):
        """Sums over the reddening and over the measured x1 and c that the cuts allow."""
        u, du = (part[:, None, None] for part in rule(0, 16, 48))
        total, dust = 0.0, self.tau * u
        for weight, x1_mean, x1_sd in self.stretch:
            effects = np.array([[-self.alpha, 1, 0], [self.beta_B, 0, 1]]).T * [x1_sd, self.c_sd]
            joint = self.noise + effects @ effects.T
            c_mean, sd = self.offset + self.c_mean + dust, np.sqrt(np.diag(joint))
            x1, dx = rule(*np.clip(x1_range, x1_mean - 6 * sd[1], x1_mean + 6 * sd[1]), 24)
            c, dc = rule(*(np.clip(e, c_mean - 6 * sd[2], c_mean + 6 * sd[2]) for e in c_range), 24)
            misses = [x1[:, None] - x1_mean, c - c_mean]
            lean = limit.unseen * limit.errors @ limit.plane
            with_seen = joint @ limit.plane - lean
            variance = limit.plane @ (with_seen - (1 - limit.unseen) * lean)
            slopes = np.linalg.solve(joint[1:, 1:], with_seen[1:])
            mb = self.level - self.alpha * x1_mean + self.beta_B * self.c_mean + self.beta_R * dust
            seen = mb + limit.plane[1] * x1_mean + limit.plane[2] * c_mean
            seen = seen + slopes[0] * misses[0] + slopes[1] * misses[1]
            blur = np.sqrt(limit.width**2 + variance - slopes @ with_seen[1:])
            found = ndtr((limit.limit - seen) / blur) * gaussian(misses, joint[1:, 1:])
            total += weight * np.sum(found * np.exp(-u) * du * dx[:, None] * dc)
        return total


def log_likelihoods(table, options, p, coords, cuts, modes=None):
    """Of each supernova, under the parameters `p`. Its two samples must each be a population.

    `modes` are those of the velocity field, at the rows below z = 0.1.
    """
    rows = table.rows.reset_index(drop=True)
    moduli = _moduli(rows, p, coords)
    if "model_error" in p:
        ends = [_moduli(rows, {"omega_m": 0.3 + one}, {}) for one in (0, options.model_error)]
        moduli += p["model_error"] * (ends[1] - ends[0])
    noise = table.external_variance(options.peculiar_velocity, options.lensing)
    if modes:
        near, amplitude = table["z"] < 0.1, p.get("f_sigma8", 0.43)
        moduli[near] += amplitude * modes.shifts @ p["flow_mode"]
        noise[near] = table.external_variance(p["sigma_v"], options.lensing)[near]
        noise[near] += amplitude**2 * modes.left
    fainter, unknown = _further(table, options, p)
    moduli += fainter
    ranges = [
        [cuts.get(name, {}).get(end, open_end) for end, open_end in (("min", -99), ("max", 99))]
        if options.normalise_cuts
        else [-99, 99]
        for name in ("x1", "c")
    ]
    found = []
    for i, row in rows.iterrows():
        measured = row[["mb", "x1", "c"]].to_numpy(float)
        if "systematic" in p:
            measured = measured - Catalogue.of(table, options).derivatives[:, i] @ p["systematic"]
        covariance = np.array([
            [row.mb_err**2 + noise[i], row.cov_mb_x1, row.cov_mb_c],
            [row.cov_mb_x1, row.x1_err**2, row.cov_x1_c],
            [row.cov_mb_c, row.cov_x1_c, row.c_err**2],
        ])  # fmt: skip
        errors = covariance - np.diag([noise[i], 0, 0])
        known = moduli[i], measured, covariance, errors, ranges, cuts.get("x1_err", {}).get("max")
        one = _Supernova(row, rows, options, p, coords, *known, unknown[i])
        found.append(one.likelihood())
    return np.log(found)


def _further(table, options, p):
    """What offsets, covariates and a drift add to each magnitude, and the variance of that."""
    fainter, variance = np.zeros((2, len(table)))
    for name, samples in options.sample_offsets.items():
        fainter += p[f"offset_{name}"] * np.isin(table["sample"], samples)
    for name, one in covariates.expected(table, options.covariates).items():
        fainter += p[f"gamma_{name}"] * one.mean + p["noise_leak"] * one.leak
        variance += p[f"gamma_{name}"] ** 2 * one.variance
    if drift := options.magnitude_drift:
        since = w0waCDM(70, 0.3, 0.7).lookback_time
        by_time = (since(table["z"]) / since(1)).value
        fainter += p["magnitude_drift"] * (by_time if drift.linear_in == "time" else table["z"])
    return fainter, variance


def _moduli(rows, p, coords):
    omega_m, z = p.get("omega_m", 0.3), rows["z"].to_numpy()
    w0, wa = p.get("w0", p.get("w", -1)), p.get("wa", 0)
    universe = w0waCDM(70, omega_m, p.get("omega_lambda", 1 - omega_m), w0=w0, wa=wa)
    moduli = universe.distmod(z).value + 5 * np.log10((1 + rows["z_hel"].to_numpy()) / (1 + z))
    if "bin_offset" in p:
        moduli += np.interp(z, [z.min(), *map(float, coords["bin"])], [0, *p["bin_offset"]])
    return moduli


@dataclass
class _Supernova:
    row: object
    rows: object
    options: object
    p: dict
    coords: dict
    mu: float
    measured: np.ndarray
    covariance: np.ndarray
    errors: np.ndarray
    ranges: list
    largest_error: float | None
    unknown: float  # the variance from its covariates

    def local(self, name):
        """A quantity of the nodes, at this supernova."""
        row, options, total = self.row, self.options, 0.0
        for label, value in zip(self.coords["node"], self.p[name], strict=True):
            group, _, host = label.partition(":")
            if options.populations == "samples":
                weight = group == row["sample"]
            else:
                z, anchors = row.z, np.array(options.anchors)
                if options.populations == "anchors":
                    mean = self.rows["z"][self.rows["sample"] == row["sample"]].mean()
                    z = min(anchors, key=lambda anchor: abs(anchor - mean))
                weight = np.interp(z, anchors, anchors == float(group[2:]))
            hosts = {"": 1, "massive": row.p_high_mass, "light": 1 - row.p_high_mass}
            total += weight * hosts[host] * value
        return total

    def depth(self):
        row, p = self.row, self.p
        depth = self.options.limits.get(row["sample"], self.options.default_limit)
        if not self.options.selection or depth.mode == "none":
            return Limit(99.0, 1.0, np.eye(3)[0], 0.0, self.errors)
        limit, width = depth.limit, depth.width or 0.5
        if depth.mode == "fitted":
            index = self.coords["limited_sample"].index(row["sample"])
            limit, width = p["mag_limit"][index], p["mag_limit_width"][index]
        unseen = float(depth.mode == "fitted" and self.options.selected_on == "true")
        plane = np.array([1, 0, row.mag_limit_c])
        found = Limit(limit + row.mag_limit_offset, width, plane, unseen, self.errors)
        return self.with_own(found) if self.largest_error and self.options.quality_cuts else found

    def with_own(self, limit):
        """The brighter of that and the magnitude at which its error would reach the cut."""
        own = self.rows[self.rows["sample"] == self.row["sample"]]
        on_x1 = own.cov_x1_c / own.x1_err**2
        pivot = -(own.cov_mb_c - own.cov_mb_x1 * on_x1) / (own.c_err**2 - own.cov_x1_c * on_x1)
        plane = np.array([1, 0.08, np.clip(pivot.median(), -1.1, 1) + 0.2])
        most, has = (e**4 / (e**2 + 0.18**2) for e in (self.largest_error, self.row.x1_err))
        faintest = plane @ self.measured + np.log(most / has) / (2 * 0.88)
        t, dt = rule(-6, 6, 400)
        first, second = np.ix_(limit.limit + limit.width * t, faintest + 0.05 * t)
        weights = np.outer(*[dt * normal(t, 0, 1)] * 2)
        mean = np.sum(weights * np.minimum(first, second))
        sd = np.sqrt(np.sum(weights * (np.minimum(first, second) - mean) ** 2))
        share = ndtr((limit.limit - faintest) / np.hypot(limit.width, 0.05))
        plane = share * plane + (1 - share) * limit.plane
        return Limit(mean, sd, plane, limit.unseen * (1 - share), self.errors)

    def dusty(self, kind):
        """A population for each slope of dust, as this supernova's bands see that dust."""
        rows, p = self.rows, self.p
        share = p.get("dust_law_share", self.options.dust_law == "fitzpatrick")
        typical = rows.groupby("sample")[["mb_per_dust", "c_per_dust"]].transform("median")
        usual = np.exp(np.log(typical["c_per_dust"]).mean())
        dims = (typical["mb_per_dust"] - typical["mb_per_dust"].mean())[self.row.name] / usual
        reddens = (typical["c_per_dust"][self.row.name] / usual) ** share
        if "dust_response" in p:
            own = rows["sample"].map(
                dict(zip(self.coords["sample"], p["dust_response"], strict=True))
            )
            reddens *= np.exp(own[self.row.name] - own.mean())
        slopes = kind.beta_R + share * dims + np.array([-1, 1]) * p.get("sigma_beta_R", 0)
        return [replace(kind, beta_R=one / reddens, tau=kind.tau * reddens) for one in slopes]

    def likelihood(self):
        row, p, options = self.row, self.p, self.options
        ratio = p.get("delta_ratio", 1)
        massive = row.p_high_mass * (ratio + (1 - ratio) * 1.9 / (0.9 + 10 ** (0.95 * row.z)))
        beta_R = (1 - massive) * p["beta_R_low"] + massive * p["beta_R_high"]
        offset = self.local("colour_offset") if "colour_offset" in p else 0.0
        dustiness = p.get("offset_dustiness", options.offset_slope == "dust")
        level = p["M_B"] + self.mu - p.get("delta_0", 0) * massive
        level -= p.get("delta_drift", 0) * massive * (1 - 1.9 / (0.9 + 10 ** (0.95 * row.z)))
        level += p.get("delta_slope", 0) * np.clip(10 - row.host_logmass, 0, 1.5)
        level += (dustiness * beta_R + (1 - dustiness) * p["beta_B"]) * offset

        (mb, x1, c), limit = self.measured, self.depth()
        shifts = row[["mb_shift", "x1_shift", "c_shift"]].to_numpy(float) * options.skewed_errors
        shares, kinds = zip(*self.populations(level, beta_R, offset), strict=True)
        kinds = [self.dusty(kind) for kind in kinds]
        ranges = self.ranges - (row[["x1", "c"]].to_numpy(float) - self.measured[1:])[:, None]
        kept = np.mean([[one.efficiency(limit, *ranges) for one in two] for two in kinds], 1)
        kept = options.epsilon + (kept if options.mode_shares == "catalogue" else kept @ shares)
        densities = [[one.density(self.measured, shifts, limit) for one in two] for two in kinds]
        total = (np.mean(densities, axis=1) / kept) @ shares
        c_B, slope = np.mean(p["c_mean"]), np.mean([one.beta_R for one in kinds[0]])
        residual = mb - (level - p["alpha"] * x1 + p["beta_B"] * c_B + slope * (c - offset - c_B))
        if options.outliers:
            outlier = self.broad(residual, [0, 0, 0], p["outlier_sd"])
            total = (1 - p["f_outlier"]) * total + p["f_outlier"] * outlier
        if options.contaminants:
            residual -= p["contaminant_drift"] * (row.z - self.rows["z"].median())
            other = self.broad(residual, p["contaminant_mean"], p["contaminant_sd"])
            p_ia = p["A"] * row.p_ia / (p["A"] * row.p_ia + 1 - row.p_ia)
            total = p_ia * total + (1 - p_ia) * other
        return total

    def populations(self, level, beta_R, offset):
        p = self.p
        variance = p["sigma_sample"][self.coords["sample"].index(self.row["sample"])] ** 2
        shape = np.diag(p.get("variance_fraction", np.array([1, 0, 0])) / [1, 0.14**2, 3**2])
        covariance = self.covariance + np.diag([self.unknown, 0, 0])
        shared = p["beta_B"], beta_R, self.local("tau"), offset
        if self.options.stretch == "skewed":
            start, sd, tail = map(self.local, ("x1_mean", "x1_sd", "x1_tail"))
            stretch = [(w, start + a * tail, np.hypot(sd, b * tail)) for w, a, b in TAIL]
            rest = self.local("c_mean"), self.local("c_sd"), covariance + variance * shape
            return [(1, Population(level, p["alpha"], *shared, stretch, *rest))]
        slow, found = self.local("f_slow"), []
        modes = [
            (1 - slow, p["delta_fast"], p["alpha_fast"], p["sigma_fast"]),
            (slow, 0, p["alpha"], 0),
        ]
        for k, (share, step, alpha, extra) in enumerate(modes):
            stretch = [(1, p["x1_mean"][k], p["x1_sd"][k])]
            rest = p["c_mean"][k], p["c_sd"][k], covariance + (variance + extra**2) * shape
            found.append((share, Population(level + step, alpha, *shared, stretch, *rest)))
        return found

    def broad(self, residual, centre, widths):
        typical = np.array([1, 0.14, -3.0])
        noise = [typical @ self.covariance @ typical, *np.diag(self.covariance)[1:]]
        centre, sd = np.asarray(centre), np.sqrt(np.square(widths) + noise)
        low, high = ndtr((np.transpose(self.ranges) - centre[1:]) / sd[1:])
        values = np.array([residual, self.row.x1, self.row.c])
        return np.prod(normal(values, centre, sd)) / np.prod(high - low)
