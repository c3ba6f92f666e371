"""Chooses a linear model's modes, tones and delay: modes are added while they pay, and then taken away again."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampled_regulator.identify.linear.fit import Fit, refine, solve
from sampled_regulator.identify.linear.modes import Modes
from sampled_regulator.identify.linear.resonances import Resonances
from sampled_regulator.identify.linear.spectra import Spectra
from sampled_regulator.identify.linear.starts import peak_pole, relocated, with_mode
from sampled_regulator.model.arrays import Array

MOST_STATES = 20
_MOST_DISTURBANCES = 8
_FAILURES = 2  # changes of the order in a row that do not pay end the search
_ITERATIONS, _FEW_ITERATIONS = 12, 3
_LEAST_GAIN = 1e-3  # of log-likelihood at each point, for a parameter: in a long record, anything is significant
_SHARP = 3.0  # in bins: the half-width under which a resonance may be a tone
_MOST_SHARE = 0.6  # parameters for each real number in the data
_NEW_DAMPING = 0.15
_UNDAMPED = 1e-3  # a damping ratio
_UNLIKELY = 30  # how many parameters an unlikely pole counts as


def score(fit: Fit) -> float:
    """Return the Bayesian information criterion, in units of log-likelihood. Less is better."""
    (outputs, points), states = fit.errors.shape, len(fit.B)
    parameters = (
        states * (outputs + len(fit.spectra.stretches)) + fit.modes.order * len(fit.spectra.u) + (fit.delay > 0)
    )
    spare = 1 - parameters / (_MOST_SHARE * 2 * outputs * points)  # a model that nearly interpolates proves nothing
    if fit.spectra.is_discrete:  # a pair with no damping is far more often a tone than a mode of the plant
        parameters += _UNLIKELY * np.sum(_is_undamped(fit) & fit.modes.driven)
    else:  # and here nothing else keeps a pole stable
        parameters += _UNLIKELY * np.sum(fit.modes.poles.real > fit.spectra.resolution)
    return fit.cost + parameters * (math.log(2 * outputs * points) / 2 + _LEAST_GAIN * points) / max(spare, 1e-6)


def _is_undamped(fit: Fit) -> Array:
    rates = fit.spectra.rates(fit.modes.poles)
    return np.asarray(np.abs(rates.real) < np.minimum(fit.spectra.resolution / 4, _UNDAMPED * np.abs(rates.imag)))


def best_fit(spectra: Spectra) -> Fit:
    """Return the model that the data support best. It has at least one state."""
    nothing = Modes(np.zeros(0, complex), np.zeros((len(spectra.y), 0), complex), np.zeros(0, bool))
    fit = solve(spectra, nothing, 0, np.ones(spectra.y.shape))
    prompt = min(_with_more_states(fit), key=score)
    best = _best_of(_extensions(_polished(_at_any_delay(prompt))))
    if best.delay > 1:  # a delay can stand in for states, and then hides them
        best = min(best, _best_of(_extensions(refine(prompt, _ITERATIONS), moves_delay=False)), key=score)
    best = min(best, _polished(_at_any_delay(best)), key=score)
    return _without_idle_tones(_best_of(itertools.chain([best], reductions(best))))


def _best_of(fits: Iterator[Fit]) -> Fit:
    """Return the best of a sequence, which is followed until it stops getting better."""
    best, failures = next(fits), 0
    for fit in fits:
        best, failures = (fit, 0) if score(fit) < score(best) else (best, failures + 1)
        if failures == _FAILURES:
            break
    return best


def _extensions(fit: Fit, moves_delay: bool = True) -> Iterator[Fit]:
    """Yield the fit, and then ever larger ones."""
    while fit.modes.order <= MOST_STATES:
        yield fit
        disturbed = [each for each in _with_disturbance(fit) if score(each) < score(fit)]
        fit = _polished(min([*_with_more_states(fit), *disturbed], key=score), moves_delay)


def of_order(fit: Fit, order: int) -> Fit:
    """Return a model with exactly so many states, starting from this one."""
    while fit.modes.order < order:
        fit = refine(min(_with_more_states(fit), key=score), _ITERATIONS)
    while fit.modes.order > order:
        fit = refine(
            min((each for each in _with_fewer_states(fit) if each.modes.order >= order), key=score), _ITERATIONS
        )
    return fit


def reductions(fit: Fit) -> Iterator[Fit]:
    """Yield ever smaller models, down to one state."""
    while fit.modes.order > 1:
        fit = refine(_at_near_delay(min(_with_fewer_states(fit), key=score)), _ITERATIONS)
        yield fit


def _with_more_states(fit: Fit) -> Iterator[Fit]:
    """Yield the fit with a real pole, and with a pair, at the frequency where the errors most follow the input."""
    resonances = Resonances(fit, _NEW_DAMPING)
    frequency = resonances.frequencies[resonances.evidence.argmax()]
    for rate in (-frequency, frequency * (1j - _NEW_DAMPING)):
        yield from _as_is_and_relocated(with_mode(fit, fit.spectra.variable(np.array(rate + 0j)).item(), True))
    if fit.delay and fit.spectra.is_discrete:  # a part of a sample of delay takes a state for each channel
        sooner = solve(fit.spectra, fit.modes, fit.delay - 1, fit.noise)
        for index in range(min(len(fit.spectra.u), len(fit.errors))):
            sooner = with_mode(sooner, 0.01 * index - 1, True)
        yield from _as_is_and_relocated(sooner)


def _with_fewer_states(fit: Fit) -> Iterator[Fit]:
    """Yield the fit without each of the two modes that it misses least, and with one real pole for such a pair."""
    modes = fit.modes
    without = {
        index: solve(fit.spectra, modes[np.arange(len(modes.poles)) != index], fit.delay, fit.noise)
        for index in np.flatnonzero(modes.driven)
    }
    for index in sorted(without, key=lambda index: score(without[index]))[:2]:
        if without[index].modes.order:
            yield from _as_is_and_relocated(without[index])
        if modes.poles[index].imag:
            pole = fit.spectra.variable(-np.abs(fit.spectra.rates(modes.poles[index]))).item()
            yield from _as_is_and_relocated(with_mode(without[index], pole, True))


def _as_is_and_relocated(fit: Fit) -> Iterator[Fit]:
    """Yield the fit, and that with its poles moved: by the errors' own spectrum, and by their plain sum of squares."""
    yield fit
    for start in (fit, replace(fit, noise=np.ones_like(fit.noise))):
        yield relocated(relocated(start, fit.delay, 3), fit.delay, 1)


def _with_disturbance(fit: Fit) -> Iterator[Fit]:
    """Yield the fit with a drift, with a tone at the errors' highest peak, and with one at the input's."""
    spectra, undriven = fit.spectra, fit.modes.poles[~fit.modes.driven]
    if not spectra.is_discrete or len(undriven) >= _MOST_DISTURBANCES:
        return
    if np.sum(undriven.imag == 0) < len(fit.errors):
        yield with_mode(fit, -spectra.resolution / 20 * (1 + len(fit.B) / 10), False)
    if pole := peak_pole(spectra, fit.errors, undriven):
        yield refine(with_mode(fit, pole, False), _FEW_ITERATIONS)
    # Under feedback a tone is in u too, and the plant's model may have bent to explain it.
    if pole := peak_pole(spectra, spectra.u, undriven):
        yield refine(min(_as_is_and_relocated(with_mode(fit, pole, False)), key=score), _FEW_ITERATIONS)


def _polished(fit: Fit, moves_delay: bool = True) -> Fit:
    """Return the fit with the best nearby delay and poles, and each sharp mode in the plant or out of it."""
    fit = refine(_at_near_delay(fit) if moves_delay else fit, _ITERATIONS)
    is_sharp = np.abs(fit.spectra.rates(fit.modes.poles).real) < _SHARP * fit.spectra.resolution
    for index in np.flatnonzero(is_sharp | ~fit.modes.driven):
        modes = replace(fit.modes, driven=fit.modes.driven ^ (np.arange(len(is_sharp)) == index))
        if fit.spectra.is_discrete and 1 <= modes.order <= MOST_STATES:
            trial = solve(fit.spectra, modes, fit.delay, fit.noise)
            if score(trial) > score(fit) and _is_undamped(fit)[index] and fit.modes.driven[index]:
                # The skirts of a tone may have stood in for a mode that is still missing.
                return min(fit, refine(min(_with_more_states(trial), key=score), _ITERATIONS), key=score)
            fit = min(fit, trial, key=score)
    return fit


def _without_idle_tones(fit: Fit) -> Fit:
    for index in np.flatnonzero(~fit.modes.driven)[::-1]:
        fewer = fit.modes[np.arange(len(fit.modes.poles)) != index]
        fit = min(fit, solve(fit.spectra, fewer, fit.delay, fit.noise), key=score)
    return fit


def _at_any_delay(fit: Fit) -> Fit:
    longest = fit.spectra.longest_delay
    delays = np.unique(np.geomspace(1, longest + 1, 2 + 2 * longest.bit_length()).round() - 1)
    return min([fit, *(relocated(fit, delay, 2) for delay in delays)], key=score)


def _at_near_delay(fit: Fit) -> Fit:
    """Move the delay in growing steps while that helps."""
    start = fit.delay
    for direction in (-1, 1):
        step = 1
        while step and (delay := min(max(fit.delay + direction * step, 0), fit.spectra.longest_delay)) != fit.delay:
            trial = relocated(fit, delay, 2)
            fit, step = (trial, 2 * step) if score(trial) < score(fit) else (fit, int(step > 1))
        if fit.delay != start:
            break
    return fit
