"""First guesses of poles and shapes, from linear regressions alone."""

from dataclasses import replace

import numpy as np

from sampled_regulator.identify.covariance import solve_normal
from sampled_regulator.identify.linear.fit import Fit, free_entries, products, solve
from sampled_regulator.identify.linear.modes import Modes, Resolvent
from sampled_regulator.identify.linear.spectra import Spectra
from sampled_regulator.model.arrays import Array

_PEAK = 15.0  # the power of a bin over that around it, from which it may be a tone
_APART = 2.5  # bins


def relocated(fit: Fit, delay: float, passes: int) -> Fit:
    """Return a fit at this delay, with the plant's poles moved by vector fitting (Gustavsen and Semlyen, 1999).

    Unlike a gradient, that takes a pole far, and turns two real poles into a pair or back.
    """
    spectra, modes = fit.spectra, fit.modes
    tones = modes[~modes.driven]
    for _ in range(passes):
        rates = spectra.rates(modes.poles[modes.driven])
        stable = np.where(rates.real > 0, spectra.variable(-rates.conj()), modes.poles[modes.driven])
        plant = _unshaped(np.where(modes.poles[modes.driven].imag != 0, stable, stable.real), True, len(spectra.y))
        fractions, columns = _columns(fit, plant + tones, delay)
        size, gram = len(plant.owner), 0.0
        for y, scale in zip(spectra.y, fit.scale, strict=True):
            table = np.vstack([-fractions[:size] * y, y, columns]) * scale
            whole, rest = products(table, table), slice(size + 1, None)
            gram += whole[: size + 1, : size + 1] - whole[: size + 1, rest] @ solve_normal(
                whole[rest, rest], whole[rest, : size + 1]
            )
        gains = solve_normal(gram[:size, :size], gram[:size, size])  # type: ignore[index]
        poles = np.linalg.eigvals(plant.A - np.outer(~plant.is_second, gains))
        modes = _unshaped(poles[poles.imag >= 0], True, len(spectra.y)) + tones
    return solve(spectra, _shaped(fit, modes, delay, spectra.y), delay, fit.noise)


def with_mode(fit: Fit, pole: complex, driven: bool) -> Fit:
    """Return the fit with one more mode, whose shape is that of the errors."""
    new = _shaped(fit, _unshaped(np.array([pole]), driven, len(fit.errors)), fit.delay, fit.errors)
    return solve(fit.spectra, fit.modes + new, fit.delay, fit.noise)


def peak_pole(spectra: Spectra, signals: Array, known: Array) -> complex | None:
    """Return the pole of the highest sharp peak in (signals, points) away from `known` poles, if any."""
    heights = np.array([power / spectra.noise.typical(power) for power in np.abs(signals) ** 2])
    taken = np.abs(spectra.rates(np.append(known, 0)).imag)
    heights[:, np.abs(spectra.frequencies - taken[:, None]).min(axis=0) < _APART * spectra.resolution] = 0
    row, point = np.unravel_index(heights[:, :-1].argmax(), heights[:, :-1].shape)
    if not heights[row, point] > _PEAK:
        return None
    two = [point, point - 1 if heights[row, point - 1] > heights[row, point + 1] else point + 1]
    values, x = signals[row, two], spectra.variable(1j * spectra.frequencies[two])
    pole = (np.diff(values * x) / np.diff(values)).item()  # of c / (x - pole) through both
    return complex(pole if abs(pole - x[0]) < _APART * spectra.resolution else x[0] - spectra.resolution / 4)


def _unshaped(poles: Array, driven: bool, outputs: int) -> Modes:
    return Modes(poles + 0j, np.ones((outputs, len(poles)), complex), np.full(len(poles), driven))


def _columns(fit: Fit, modes: Modes, delay: float) -> tuple[Array, Array]:
    """Return the partial fractions, and their products with each input that may drive them."""
    spectra = fit.spectra
    fractions = Resolvent(modes, spectra.variable(1j * spectra.frequencies)).fractions()
    state, column = np.nonzero(free_entries(spectra, modes))
    return fractions, fractions[state] * spectra.inputs(delay)[column]


def _shaped(fit: Fit, modes: Modes, delay: float, targets: Array) -> Modes:
    """Return the modes, each with the main direction of its residue when every output is fitted alone."""
    if len(targets) == 1:
        return modes
    free, columns, inputs = free_entries(fit.spectra, modes), _columns(fit, modes, delay)[1], len(fit.spectra.u)
    residues = np.zeros((len(targets), *free.shape))
    for residue, target, scale in zip(residues, targets, fit.scale, strict=True):
        weighted = columns * scale
        residue[free] = solve_normal(products(weighted, weighted), products(weighted, target * scale))
    shapes = []
    by_mode = modes.as_complex(residues.transpose(0, 2, 1)).conj().transpose(2, 0, 1)
    for residue, pole, driven in zip(by_mode, modes.poles, modes.driven, strict=True):
        residue = residue[:, :inputs] if driven else residue
        shapes.append(np.linalg.svd(residue if pole.imag else residue.real)[0][:, 0])
    return replace(modes, shapes=np.array(shapes, complex).T)
