"""Brute-force versions of the definitions. They share no code with xrte."""

import math
from collections import Counter

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import digamma, gamma


def rows(
    source,
    target,
    conditions=(),
    *,
    lag=1,
    target_history=1,
    source_history=1,
    condition_lag=1,
    condition_history=1,
    spacing=1,
    keep=None,
):
    """The complete rows as (times, future, past, source), one row at a time."""
    lags = np.broadcast_to(condition_lag, len(conditions))
    histories = np.broadcast_to(condition_history, len(conditions))

    def values(series, newest, length):
        steps = [newest - spacing * n for n in range(length)]
        return [series[step] if step >= 0 else np.nan for step in steps]

    found = []
    for t in range(len(target)):
        past = values(target, t - 1, target_history)
        for series, own_lag, history in zip(conditions, lags, histories, strict=True):
            past += values(series, t - own_lag, history)
        row = [target[t]], past, values(source, t - lag, source_history)
        if not np.isnan(np.concatenate(row)).any() and (keep is None or keep[t]):
            found.append((t, *row))
    return [np.array(part, float) for part in zip(*found, strict=True)]


def knn_entropy(points, times, alpha, k, window=0, mahalanobis=False):
    """Leonenko's estimate in bits, from all the pairwise distances."""
    d = points.shape[1]
    covariance = np.atleast_2d(np.cov(points.T)) if mahalanobis else np.eye(d)
    distances = cdist(points, points, "mahalanobis", VI=np.linalg.inv(covariance))
    allowed = np.abs(times[:, None] - times) > window
    radii = np.sort(np.where(allowed, distances, np.inf))[:, k - 1]
    ball = math.pi ** (d / 2) / gamma(d / 2 + 1) * math.sqrt(np.linalg.det(covariance))
    volumes = allowed.sum(axis=1) * ball * radii**d
    if alpha == 1:
        return (np.log(volumes).mean() - digamma(k)) / math.log(2)
    factor = gamma(k) / gamma(k + 1 - alpha)
    return math.log2(factor * np.mean(volumes ** (1 - alpha))) / (1 - alpha)


def symbol_entropy(points, alpha):
    shares = np.array(list(Counter(map(tuple, points)).values())) / len(points)
    if alpha == 1:
        return -(shares * np.log2(shares)).sum()
    return math.log2((shares**alpha).sum()) / (1 - alpha)


def terms(entropy, future, past, source):
    clouds = [future, past], [past], [future, past, source], [past, source]
    return np.array([entropy(np.hstack(cloud)) for cloud in clouds])


def rte(entropy, future, past, source):
    return terms(entropy, future, past, source) @ [1, -1, -1, 1]


def ksg(times, future, past, source, k, window):
    """The conditional KSG estimate in nats."""
    allowed = np.abs(times[:, None] - times) > window

    def distances(*parts):
        points = np.hstack(parts)
        return np.where(allowed, cdist(points, points, "chebyshev"), np.inf)

    radii = np.sort(distances(future, past, source))[:, k - 1 : k]

    def mean_digamma(*parts):
        return digamma((distances(*parts) < radii).sum(axis=1) + 1).mean()

    return digamma(k) - mean_digamma(future, past) - mean_digamma(past, source) + mean_digamma(past)
