"""Rubin et al. (2015) transcribed literally, with the errata, sharing no code with the library.

The true x1 and c of each supernova are integrated by brute force.
"""

import numpy as np
from astropy.cosmology import w0waCDM
from scipy import stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(110)


def both_sides(reach):
    """A quadrature rule with a seam at zero, where the slopes break."""
    half, weights = reach * (NODES + 1) / 2, reach * WEIGHTS / 2
    return np.r_[-half, half], np.r_[weights, weights]


def distance_moduli(p, z, z_hel):
    omega_lambda = p.get("omega_lambda", 1 - p["omega_m"])
    w0, wa = p.get("w0", p.get("w", -1)), p.get("wa", 0)
    universe = w0waCDM(H0=70, Om0=p["omega_m"], Ode0=omega_lambda, w0=w0, wa=wa)
    return universe.distmod(z).value + 5 * np.log10((1 + z_hel) / (1 + z))


def host_step(p, z):
    ratio = p.get("delta_ratio", 1)
    return p.get("delta_0", 0) * (1.9 * (1 - ratio) / (0.9 + 10 ** (0.95 * z)) + ratio)  # Eq. 5


def measured_covariance(sn, options):
    if options.latents:
        matrix = np.diag([sn.mb_err, sn.x1_err, sn.c_err]) ** 2
        matrix[0, 1] = matrix[1, 0] = sn.cov_mb_x1
        matrix[0, 2] = matrix[2, 0] = sn.cov_mb_c
        matrix[1, 2] = matrix[2, 1] = sn.cov_x1_c
    else:
        matrix = np.diag([sn.mb_err**2, 0, 0])
    z_variance = sn.z_err**2 + (options.peculiar_velocity / 299792.458) ** 2
    slope = 5 / np.log(10) * (1 + sn.z) / (sn.z * (1 + sn.z / 2))
    matrix[0, 0] += (options.lensing * sn.z) ** 2 + slope**2 * z_variance
    return matrix


def correlation(p):
    a, b, c = p.get("rho", (0, 0, 0))
    return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


def unexplained_covariance(p, j):
    f = p.get("variance_fraction", (1, 0, 0))
    scale = np.diag([np.sqrt(f[0]), np.sqrt(f[1]) / 0.13, -np.sqrt(f[2]) / 3])
    return (
        scale @ correlation(p) @ scale * (p["sigma_sample"][j] ** 2 if "sigma_sample" in p else 0)
    )


def skew_normal(mean, sd, delta):
    shape = delta / np.sqrt(1 - delta**2)
    unit_mean, unit_variance = stats.skewnorm.stats(shape)
    scale = sd / np.sqrt(unit_variance)
    return stats.skewnorm(shape, mean - scale * unit_mean, scale)


def supernova_terms(p, table, options, coords):
    """Yield each supernova's Eq. A1, a Gaussian with the moments of Eq. A2, Eq. A2 itself,
    and the contaminants' term."""
    rows = table.rows
    mu = distance_moduli({"omega_m": 0.3} | p, table["z"], table["z_hel"])
    if "bin_offset" in p:
        z_bins = [rows["z"].min(), *map(float, coords["bin"])]
        mu += np.interp(table["z"], z_bins, [0, *p["bin_offset"]])
    (x1, x1_weights), (c, c_weights) = both_sides(9.0), both_sides(0.9)
    c = c + p.get("c_break", 0)

    def by_x1(x):  # Eq. A5
        return -(p["alpha"] + np.sign(x) * p.get("d_alpha", 0) / 2) * x

    def by_c(x):  # Eq. A6
        return p["beta"] * x + p.get("d_beta", 0) / 2 * np.abs(x - p.get("c_break", 0))

    for i, sn in enumerate(rows.itertuples()):
        j = coords["sample"].index(sn.sample)
        own = [label.startswith(f"{sn.sample}:") for label in coords["node"]]
        z_sample = rows["z"][rows["sample"] == sn.sample]
        z_nodes = np.linspace(z_sample.min(), z_sample.max(), sum(own))
        x1_mean, c_mean, skew = (
            np.interp(sn.z, z_nodes, p.get(name, np.zeros(len(own)))[own])
            for name in ("x1_mean", "c_mean", "c_skew")
        )
        x1_law = stats.norm(x1_mean, p["x1_sd"][j])
        c_law = skew_normal(c_mean, p["c_sd"][j], skew)
        population = np.outer(x1_weights * x1_law.pdf(x1), c_weights * c_law.pdf(c))

        observed = np.array([sn.mb, sn.x1, sn.c])
        shift = table.derivatives[:, i] @ p["systematic"] if "systematic" in p else np.zeros(3)
        delta = host_step(p, sn.z)
        m_zero = p["M_B"] + mu[i] - delta * sn.p_high_mass
        m_true = m_zero + by_x1(x1)[:, None] + by_c(c)  # Eq. A3
        error = observed - np.stack(np.broadcast_arrays(m_true, x1[:, None], c), axis=-1) - shift
        covariance = measured_covariance(sn, options) + unexplained_covariance(p, j)
        if options.latents:
            core = np.sum(population * stats.multivariate_normal(cov=covariance).pdf(error))
        else:
            m, x, colour = observed - shift
            m_law = stats.norm(m_zero + by_x1(x) + by_c(colour), np.sqrt(covariance[0, 0]))
            core = m_law.pdf(m) * x1_law.pdf(x) * c_law.pdf(colour)
        wide = stats.multivariate_normal(cov=options.outlier_width**2 * np.eye(3))
        literal = np.sum(population * wide.pdf(error))
        normal = np.outer(
            x1_weights * x1_law.pdf(x1), c_weights * stats.norm.pdf(c, c_mean, p["c_sd"][j])
        ).ravel()
        spread = np.cov(error.reshape(-1, 3).T, aweights=normal, bias=True) + wide.cov
        gaussian = stats.multivariate_normal(cov=spread).pdf(normal @ error.reshape(-1, 3))

        measured, rest = measured_covariance(sn, options), observed - shift - [m_zero, 0, 0]
        if options.fit_outliers:
            widths = np.sqrt(p["outlier_sd"] ** 2 + np.diag(measured))
            gaussian = stats.norm.pdf(rest, p["outlier_mean"], widths).prod()

        cut = options.limits.get(sn.sample, options.default_limit)
        if options.selection and cut.mode != "none":
            limit, width = cut.limit + options.limit_shift, cut.width or 0.5
            plane = np.array([1, cut.a, cut.b + getattr(sn, "mag_limit_c", 0)])
            if sn.sample in coords["limited_sample"]:
                limit = p["mag_limit"][coords["limited_sample"].index(sn.sample)]
            limit += getattr(sn, "mag_limit_offset", 0)
            # Eqs. B8 and B9, with the moments by quadrature. Colour is taken as Gaussian here.
            mean = p["M_B"] + mu[i] - delta / 2 + plane @ shift
            variance = plane @ covariance @ plane + width**2 + (delta / 2) ** 2
            for g, weights in (
                (by_x1(x1) + cut.a * x1, x1_weights * x1_law.pdf(x1)),
                (by_c(c) + plane[2] * c, c_weights * stats.norm.pdf(c, c_mean, p["c_sd"][j])),
            ):
                mean += weights @ g
                variance += weights @ g**2 - (weights @ g) ** 2
            core *= stats.norm.cdf((limit - plane @ observed) / width)  # Eq. B2
            core /= options.epsilon + stats.norm.cdf((limit - mean) / np.sqrt(variance))
        f_outlier = p.get("f_outlier", 0)
        p_ia, other = 1, 0
        if options.contaminants:  # Kunz et al. (2012), Eq. 14
            p_ia = p["A"] * sn.p_ia / (1 - sn.p_ia + p["A"] * sn.p_ia)
            mixing = np.array([[1, 0.14, -3], [0, 1, 0], [0, 0, 1]])
            drift = p["contaminant_drift"] * (sn.z - rows["z"].median())
            widths = np.sqrt(p["contaminant_sd"] ** 2 + np.diag(mixing @ measured @ mixing.T))
            other = stats.norm.pdf(mixing @ rest - [drift, 0, 0], p["contaminant_mean"], widths)
        ia = p_ia * np.array([core * (1 - f_outlier), gaussian * f_outlier, literal * f_outlier])
        yield *ia, (1 - p_ia) * np.prod(other)


def prior_coordinates(p):
    """The parameters as Appendix A states their priors."""
    parts = []
    for name, value in p.items():
        if name in ("alpha", "beta"):
            changes = np.array([-0.5, 0.5]) * p[f"d_{name}"] if f"d_{name}" in p else 0
            parts.append(np.arctan(value + changes))
        elif name in ("sigma_sample", "f_outlier", "A") or name.endswith("_sd"):
            parts.append(np.log(value))
        elif name == "variance_fraction":
            parts.append(value[:2])
        elif name not in ("d_alpha", "d_beta"):
            parts.append(value)
    return np.hstack(parts)


def log_prior(p, options, limit_priors):
    """The density of `prior_coordinates`, inside the bounds and up to a constant."""
    priors = options.priors
    total = stats.cauchy.logpdf(p["x1_mean"], 0, priors.x1_mean_scale).sum()
    total += stats.cauchy.logpdf(p["c_mean"], 0, priors.c_mean_scale).sum()
    total += (priors.lkj_eta - 1) * np.log(np.linalg.det(correlation(p)))
    total += stats.norm.logpdf(p.get("systematic", 0)).sum()
    total += stats.norm.logpdf(p.get("mag_limit", []), *limit_priors).sum()
    for kind in ("outlier", "contaminant"):
        if f"{kind}_mean" in p:
            total += stats.norm.logpdf(p[f"{kind}_mean"], 0, [1, 2, 0.3]).sum()
            total += stats.norm.logpdf(np.log(p[f"{kind}_sd"] / [1, 1.5, 0.2]), 0, 0.5).sum()
    total += stats.norm.logpdf([np.log(p.get("A", 1)), p.get("contaminant_drift", 0)], 0, 2).sum()
    for name, prior in options.cosmology_prior.items():
        total += stats.norm.logpdf(p[name], prior.mean, prior.sd)
    if "f_outlier" in p:
        law = stats.norm(priors.log_f_outlier_mean, priors.log_f_outlier_sd)
        total += law.logpdf(np.log(p["f_outlier"]))
    return total
