"""The thesis's two ways to fit wrapped lines. Each fit takes `x, phase_rad, count, rng` and gives
the slopes."""

import numpy as np

from tests.experiments.lines import INLIER_RAD, STEEPEST_RAD, angle_of
from tests.experiments.rivals.mixtures import COPIES_RAD

SAMPLES_PER_LINE = 20  # the thesis says only that they grow with the count of lines
MOST_ITERATIONS = 100
SETTLED = 0.01  # the last gain in log likelihood
FIRST_VARIANCE = 0.3
OUTLIER_SHARE = 0.3


def thesis_ransac(x, phase_rad, count, rng):
    """Algorithm 8: every line through each sample is a candidate, and none is refined."""
    drawn = rng.choice(len(x), SAMPLES_PER_LINE * count, replace=False)
    slopes_rad = (phase_rad[drawn] + 2 * np.pi * np.arange(-3, 4)[:, None]) / x[drawn]
    slopes_rad = slopes_rad[abs(slopes_rad) <= STEEPEST_RAD]
    inliers = np.cos((phase_rad - slopes_rad[:, None] * x).astype(np.float32)) > np.cos(INLIER_RAD)
    best = []
    for _ in range(count):
        best.append(inliers.sum(axis=1).argmax())
        inliers = inliers[:, ~inliers[best[-1]]]
    return slopes_rad[best]


def wrapped_lines_em(x, phase_rad, slopes_rad, outlier_share=OUTLIER_SHARE):
    """Algorithm 7 with one variance. Gives the log likelihood and the slopes.

    The thesis has no class for outliers, which is an `outlier_share` of 0.
    """
    shares = np.full(len(slopes_rad), (1 - outlier_share) / len(slopes_rad))
    variance, log_likelihood = FIRST_VARIANCE, -np.inf
    for _ in range(MOST_ITERATIONS):
        off_rad = phase_rad - slopes_rad[:, None] * x
        off_rad = off_rad - 2 * np.pi * np.rint(off_rad / (2 * np.pi)) + COPIES_RAD
        squares = off_rad**2
        density = np.exp(np.maximum(squares / (-2 * variance), -60))
        density *= shares[:, None] / np.sqrt(2 * np.pi * variance)
        total = density.sum(axis=(0, 1)) + outlier_share / (2 * np.pi)
        before, log_likelihood = log_likelihood, np.log(total).sum()
        if log_likelihood - before < SETTLED:
            break
        posterior = density / total
        owned = posterior.sum(axis=0)
        slopes_rad = slopes_rad + (posterior * off_rad).sum(axis=0) @ x / (owned @ x**2)
        variance = (posterior * squares).sum() / owned.sum()
        shares = owned.mean(axis=1)
        outlier_share *= np.mean(1 / total) / (2 * np.pi)
    return log_likelihood, slopes_rad


def em_from_random(x, phase_rad, count, rng, starts, outlier_share=OUTLIER_SHARE):
    guesses = STEEPEST_RAD * np.sin(rng.uniform(-np.pi / 2, np.pi / 2, (starts, count)))
    fits = [wrapped_lines_em(x, phase_rad, guess, outlier_share) for guess in guesses]
    return max(fits, key=lambda fit: fit[0])[1]


def em_from(first_fit, x, phase_rad, count, rng):
    return wrapped_lines_em(x, phase_rad, first_fit(x, phase_rad, count, rng))[1]


def em_from_mixture(mixture, x, phase_rad, count, rng):
    """Starts from clusters of the angles of single points: those too low to wrap, less the lowest,
    which are mostly noise."""
    wraps_at = np.pi / STEEPEST_RAD
    usable = (x > wraps_at / 3) & (x < wraps_at) & (abs(phase_rad) < STEEPEST_RAD * x)
    angles_rad = angle_of(phase_rad[usable] / x[usable])
    means_rad = mixture(angles_rad, np.quantile(angles_rad, (np.arange(count) + 0.5) / count))
    return wrapped_lines_em(x, phase_rad, STEEPEST_RAD * np.sin(means_rad))[1]
