"""The population level of Lunn's models."""

from collections.abc import Sequence

import numpy as np

from companion.analysis.arrays import Floats


class Normal:
    """A normal population in one or two dimensions, one for each chain.

    Its mean has a flat prior, and its covariance the vaguest inverse Wishart about the guessed standard deviations.
    """

    def __init__(self, guess: Sequence[float]) -> None:
        self._guess = np.diag(guess) ** 2
        self._mean, self._root = np.empty(0), np.empty(0)
        """`root @ root.T` is the precision."""

    def at(self, values: Floats) -> Floats:
        """The log density, less a constant, of values by chain, member and dimension."""
        return np.asarray(-(((values - self._mean[:, None]) @ self._root) ** 2).sum(axis=-1) / 2)

    def draw(self, values: Floats, random: np.random.Generator, *names: str) -> dict[str, Floats]:
        """Draws the population given its members, and names the result after its dimensions."""
        chains, members, size = values.shape
        centre = values.mean(axis=1)
        apart = values - centre[:, None]
        scatter = self._guess + apart.mT @ apart
        # Bartlett's decomposition draws a Wishart matrix for every chain at once.
        bartlett = np.tril(random.standard_normal((chains, size, size)), -1)
        bartlett += np.sqrt(random.chisquare(size + members - 1 - np.arange(size), (chains, 1, size))) * np.eye(size)
        self._root = np.linalg.cholesky(np.linalg.inv(scatter)) @ bartlett
        spread = np.linalg.inv(self._root)
        self._mean = centre + (random.standard_normal((chains, 1, size)) @ spread)[:, 0] / members**0.5
        covariance = spread.mT @ spread
        deviations = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
        drawn: dict[str, Floats] = {}
        for index, name in enumerate(names):
            drawn |= {f"{name}_mean": self._mean[:, index], f"{name}_sd": deviations[:, index]}
        if size == 2:
            drawn["correlation"] = covariance[:, 0, 1] / deviations.prod(axis=1)
        return drawn
