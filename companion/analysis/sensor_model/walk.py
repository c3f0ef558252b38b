"""Random-walk Metropolis for many small blocks of parameters at once, and how to tell whether chains have mixed."""

from collections.abc import Sequence

import numpy as np

from companion.analysis.arrays import Floats, Mask

TARGET_ACCEPTANCE = 0.3
FIRST_WINDOW = 50


class Walk:
    """Values have the shape (chains, blocks, parameters). During warm-up each block learns its own step."""

    def __init__(self, blocks: int, steps: Sequence[float], random: np.random.Generator) -> None:
        self._random = random
        self._shapes = np.tile(np.diag(steps), (blocks, 1, 1))
        self._sizes = np.ones(blocks)
        self._seen: list[Floats] = []
        self._window = FIRST_WINDOW

    def propose(self, values: Floats) -> Floats:
        steps = np.einsum("bij,cbj->cbi", self._shapes, self._random.standard_normal(values.shape))
        return np.asarray(values + self._sizes[:, None] * steps)

    def accepts(self, gain: Floats) -> Mask:
        """`gain` is the change in log posterior, by chain and block."""
        return gain > -self._random.standard_exponential(gain.shape)

    def tune(self, values: Floats, accepted: Mask) -> None:
        self._seen.append(values.copy())
        self._sizes *= np.exp((accepted.mean(axis=0) - TARGET_ACCEPTANCE) / len(self._seen) ** 0.5)
        if len(self._seen) == self._window:
            seen = np.array(self._seen)
            seen -= seen.mean(axis=0)
            spread = np.einsum("tcbi,tcbj->bij", seen, seen) / (seen.shape[0] * seen.shape[1])
            self._shapes = np.linalg.cholesky(spread + 1e-8 * np.eye(values.shape[-1]))
            self._sizes[:], self._seen, self._window = 1.4, [], 2 * self._window


def _halves(draws: Floats) -> tuple[Floats, float, float]:
    """Draws by iteration and chain, cut into half chains; the variance within those; and the variance over all."""
    halves = np.hstack(np.split(draws[: len(draws) // 2 * 2], 2))
    within = float(halves.var(axis=0, ddof=1).mean())
    return halves, within, within * (1 - 1 / len(halves)) + float(halves.mean(axis=0).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """Gelman and Rubin's split R̂. It is near 1 when the chains agree."""
    _, within, overall = _halves(draws)
    return float(np.sqrt(overall / max(within, 1e-12)))


def effective_size(draws: Floats) -> float:
    """How many independent draws these are worth. Autocorrelations are summed until a pair of them is negative."""
    halves, within, overall = _halves(draws)
    length = len(halves)
    power = np.abs(np.fft.rfft(halves - halves.mean(axis=0), 2 * length, axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[:length].mean(axis=1) / (length - 1)
    pairs = (1 - (within - covariance[: length // 2 * 2]) / max(overall, 1e-12)).reshape(-1, 2).sum(axis=1)
    return float(halves.size / max(2 * pairs[np.cumprod(pairs > 0) == 1].sum() - 1, 1))
