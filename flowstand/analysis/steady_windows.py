"""The limits of `steadiness.judge` over every window of a log at once, to find where it is worth asking."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from flowstand.analysis.steadiness import GAP_PERIODS, Flows, Limits
from flowstand.analysis.type_a import SHORT_SERIES
from flowstand.analysis.values import Array

BLOCK = 250_000  # values at a time
ROUNDING = 1 + 1e-6  # a window on a limit is left for `judge` to decide


def steady_scatter(
    flows: Flows, valid: NDArray[np.bool_], intervals: Array | None, n: int, limits: Limits
) -> Array:
    """The relative scatter of the n scans that end at each scan; infinite where they break a limit."""
    scatter = np.full(len(valid), np.inf)
    if len(valid) < n:
        return scatter
    good = _none_among(~valid, n)
    if intervals is not None:
        good &= _none_among(intervals > GAP_PERIODS, n - 1)
    starts, step = np.flatnonzero(good), max(BLOCK // n, 1)
    for block in (starts[at : at + step] for at in range(0, len(starts), step)):
        found = sum(
            _flow_scatter(sliding_window_view(flow, n)[block], limits)
            for flow in (flows.q_m, flows.q_ref)
            if flow is not None
        )
        if flows.temperature is not None:
            change = np.ptp(sliding_window_view(flows.temperature, n)[block], axis=1)
            found = np.where(change <= limits.temperature_change, found, np.inf)
        scatter[block + n - 1] = found
    return scatter


def _none_among(marks: NDArray[np.bool_], n: int) -> NDArray[np.bool_]:
    counts = np.concatenate([[0], np.cumsum(marks)])
    found: NDArray[np.bool_] = counts[n:] == counts[: len(counts) - n]
    return found


def _flow_scatter(windows: Array, limits: Limits) -> Array:
    n = windows.shape[1]
    relative = windows / windows.mean(axis=1, keepdims=True) - 1
    scatter = np.sqrt(_dot(relative, relative) / max(n - 1, 1))
    x = np.linspace(-0.5, 0.5, n)
    change = np.einsum("ij,j->i", relative, x / (x @ x))
    size = np.abs(change) / ROUNDING
    passes = (scatter <= limits.scatter * ROUNDING) & (size <= 2 * limits.drift)
    doubtful = passes & (size > limits.drift)
    if n >= SHORT_SERIES:
        residuals = relative[doubtful] - change[doubtful, None] * x
        passes[doubtful] = size[doubtful] <= 2 * _drift_error(residuals, x / (x @ x))
    return np.where(passes, scatter, np.inf)


def _drift_error(residuals: Array, weights: Array) -> Array:
    """The standard error of `steadiness.drift`, for each row."""
    n = len(weights)
    squares = np.maximum(_dot(residuals, residuals), np.finfo(float).tiny)
    phi = np.clip((_dot(residuals[:, 1:], residuals[:, :-1]) / squares * n + 2) / (n - 4), 0, 0.85)
    innovations = residuals[:, 1:] - phi[:, None] * residuals[:, :-1]
    variance = _dot(innovations, innovations) / (n - 3) / (1 - phi**2)
    overlap = np.correlate(np.append(weights, np.zeros(min(n, 100) - 1)), weights, "valid")
    error: Array = np.sqrt(variance * (2 * polynomial.polyval(phi, overlap) - overlap[0]))
    return error


def _dot(a: Array, b: Array) -> Array:
    products: Array = np.einsum("ij,ij->i", a, b)
    return products
