"""Random signals that are functions of the seed and the time alone, so any day can be made without those before it."""

import zlib
from dataclasses import dataclass

import numpy as np

from fairwatt.rules.arrays import Floats, Ints

Spectrum = dict[int, float]  # For each time scale in minutes, its share of the variance.


@dataclass(frozen=True)
class Noise:
    seed: int

    def generator(self, name: str, *keys: int) -> np.random.Generator:
        """A random generator whose numbers are independent of those under every other name and key."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode()), *keys])

    def signal(self, name: str, instants: Ints, spectrum: Spectrum, count: int = 1) -> Floats:
        """`count` independent signals, shaped (instants, count): continuous in time, and standard normal at each."""
        signal = np.zeros((len(instants), count))
        for minutes, share in spectrum.items():
            signal += np.sqrt(share / sum(spectrum.values())) * self._blend(name, instants, minutes, count)
        return signal

    def _blend(self, name: str, instants: Ints, minutes: int, count: int) -> Floats:
        """Independent draws at fixed times, joined with weights whose squares sum to one."""
        before, elapsed = np.divmod(instants, minutes * 60)
        knots = np.union1d(before, before + 1)
        draws = np.array([self.generator(name, minutes, knot).standard_normal(count) for knot in knots.tolist()])
        rows, angle = np.searchsorted(knots, before), (np.pi / 2 * elapsed / (minutes * 60))[:, None]
        blend: Floats = np.cos(angle) * draws[rows] + np.sin(angle) * draws[rows + 1]
        return blend
