"""The certificate as text for a terminal."""

import math
import textwrap
from collections.abc import Iterable, Iterator

from sampled_regulator.model.designs.certificate import RESONANCE, SCANNED_SUBSTEPS, Certificate, ModelError, Robustness
from sampled_regulator.model.problem.problem import Problem

Rows = Iterator[tuple[str, str]]


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values) or "none"


def hertz(frequency: float) -> str:
    """Return a frequency in rad/s as a problem file may state it in Hz."""
    return f"{float(f'{frequency / math.tau:.3g}'):g} Hz"


def percent(share: float) -> str:
    """Return a share in %, rounded down to two digits, so that a claim about it stays true."""
    unit = 10.0 ** (math.floor(math.log10(share)) - 1) if share else 1.0
    return f"{100 * math.floor(share / unit) * unit:g}%"


def _proof(problem: Problem, certificate: Certificate) -> Rows:
    for assumption in certificate.assumptions:
        yield (
            assumption.name,
            f"margin {assumption.margin:.3g}" + (f" at {assumption.where}" if assumption.where else ""),
        )
    yield "(a) stable", f"spectral radius {certificate.spectral_radius:.6g}"
    yield "(b) regulates", f"residual {certificate.regulation_residual:.1e}"


def _response(problem: Problem, certificate: Certificate) -> Rows:
    peak = certificate.transient_peak
    yield "settling time", f"{certificate.settling_time:.3g} s (slowest mode, to 2%)"
    if certificate.transient_time is not None:
        yield "transient time", f"{certificate.transient_time:.3g} s (e, to 2% of its peak)"
    yield "transient peak", f"e {_numbers(peak.e)};  y_m {_numbers(peak.y_m)};  u {_numbers(peak.u)}"
    dt = problem.plant.linear().dt
    when = f"at every step of {dt:g} s; the model says nothing between those instants" if dt else "between samples too"
    yield "steady error", f"{certificate.steady_error:.2g}, {when}"
    for demand in certificate.demands:
        yield (
            f"steady at {demand.frequency:.4g} rad/s",
            f"u {_numbers(demand.u)};  y_m {_numbers(demand.y_m)}",
        )
    for offset, error in () if problem.exosystem.orders else certificate.frequency_mismatch.items():
        yield f"frequency {offset} off", f"leaves an error of {error:.2g}"


def _margins(problem: Problem, certificate: Certificate) -> Rows:
    margins, noise = certificate.margins, certificate.noise
    decibels = " to ".join(f"{20 * math.log10(gain):+.1f}" for gain in margins.gain)
    yield "gain", f"x{margins.gain[0]:.3g} to x{margins.gain[1]:.3g} ({decibels} dB)"
    yield "phase", f"{margins.phase:.3g} degrees"
    yield "delay", f"{margins.delay:.3g} s more"
    yield "peak sensitivity", f"{margins.peak_sensitivity:.3g}"
    if error := certificate.model_error:
        searched = " (searched over the drift)" if certificate.drift else ""
        yield (
            "model error",
            f"tolerates {percent(error.tolerated)} everywhere (tightest at {hertz(error.weakest)}), or a resonance "
            f"of {RESONANCE:g} times above {hertz(error.resonance_from)}{searched}",
        )
    sensors = ", ".join(problem.plant.joints) or "each sensor"
    yield "noise gain", "; ".join(map(_numbers, noise.gain)) + f" (rms of u per rms of {sensors})"
    if noise.input_rms and noise.error_rms:
        yield "noise, rms", f"u {_numbers(noise.input_rms)};  e {_numbers(noise.error_rms)}"


def _output(problem: Problem, certificate: Certificate) -> Rows:
    searched = " (searched)" if certificate.model_error else ""

    def smallest(substeps: int | None) -> str:
        return f"{substeps}{searched * (substeps > SCANNED_SUBSTEPS)}" if substeps else "none found"

    if lifted := certificate.multirate:
        ripple = "unstable" if lifted.ripple is None else f"ripple {lifted.ripple:.2g}"
        yield f"multi-rate, N = {lifted.substeps}", f"spectral radius {lifted.spectral_radius:.6g}, {ripple}"
        yield "smallest stable N", smallest(lifted.smallest_stable_substeps)
        if problem.output.ripple_target:
            yield f"N for ripple {problem.output.ripple_target:g}", smallest(lifted.substeps_for_target)
    if emulation := certificate.emulation:
        yield "tau_max (Lemma 3.1)", f"{emulation.tau_max:.3g} s"
        yield "largest stable period", f"{emulation.largest_stable_period:.4g} s{searched}"


def _bound(problem: Problem, error: ModelError) -> Rows:
    if error.ratio is not None and error.frequency is not None:
        how = "proved, by the small-gain theorem" if error.basis == "proved" else "searched, with the small-gain test"
        how = how if error.ratio < 1 else "NOT met"
        yield "within `response`", f"{how}: the bound takes {error.ratio:.1%} of the room at {hertz(error.frequency)}"
        if dt := problem.plant.linear().dt:
            yield "", f"up to {hertz(math.pi / dt)}: a discrete model has what lies above folded into its response"


def _robustness(robust: Robustness, is_current: bool) -> Rows:
    if robust.basis != "proved":
        how = "searched" if is_current else robust.basis
        yield "stable", f"{how}, at {robust.points} plants: corners, edges and interior"
    elif robust.largest_box:
        yield "stable", "proved, for every model and all of the largest box"
    else:
        yield "stable", f"proved, at {robust.points} plants: every model"
    point = [f"{name} {value:.4g}" for name, value in robust.worst_point.items()]
    point += [f"model {robust.worst_model}"] if robust.worst_model or not point else []
    yield "worst point", f"{', '.join(point)}: spectral radius {robust.worst_spectral_radius:.4g}"
    if robust.largest_box:
        searched = " (searched)" if is_current and robust.basis != "proved" else ""
        yield "largest box", f"{robust.scale:.3g} times the stated one{searched}"
    for name, (low, high) in robust.largest_box.items():
        alone = robust.ranges[name]
        yield f"  {name}", f"{low:.4g} to {high:.4g};  alone {alone[0]:.4g} to {alone[1]:.4g}"


def describe(problem: Problem, certificate: Certificate) -> str:
    """Return the certificate in sections of aligned rows, with its warnings last."""
    sections = {
        "Assumptions and Theorem 1": _proof(problem, certificate),
        "Response to the simulated disturbance": _response(problem, certificate),
        "Margins": _margins(problem, certificate),
        "Output rate": _output(problem, certificate),
    }
    error, robust = certificate.model_error, certificate.robustness
    if uncertain := [*(_bound(problem, error) if error else ()), *(_robustness(robust, bool(error)) if robust else ())]:
        sections["Uncertainty"] = iter(uncertain)
    if certificate.compensation:
        sections["Friction compensation"] = certificate.compensation.rows(bool(error))
    if certificate.drift:
        sections["Drift"] = certificate.drift.rows()
    lines = [
        f"Verified: {problem.output.mode} mode, T = {problem.period:g} s, delay {problem.delay:g} s, "
        f"{_numbers(problem.exosystem.modes)} rad/s ({certificate.method})"
    ]
    for title, rows in sections.items():
        lines += ["", title, *(f"  {label:<25} {text}" for label, text in rows)]
    for warning in certificate.warnings:
        lines += ["", textwrap.fill(f"Warning: {warning}", 100, subsequent_indent="  ")]
    return "\n".join(lines)
