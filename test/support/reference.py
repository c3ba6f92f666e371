"""An independent simulator: the design file's documented equations, and an ODE solver. It uses no package code."""

import itertools
import json

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def stored(design, folder):
    design.save(folder / "design.json")
    content = json.loads((folder / "design.json").read_text())
    matrices = {name: np.array(content[name], dtype=float) for name in ("Az", "Bz", "Kz", "Lz", "L", "F")}
    matrices["F"] = matrices["F"].reshape((matrices["L"].shape[1],) * 2)
    return {**content, **matrices}


def integrate(file, A, B, C, P, Q, S, w0, periods):
    """Return the times and y, several rows a period. The plant sees u `delay` seconds late."""
    T, delay, (n, m) = file["period"], file["delay"], B.shape
    substeps = file["substeps"] if file["mode"] == "multirate" else None
    state, z, zeta = np.concatenate([np.zeros(n), w0]), np.zeros(len(file["Az"])), np.zeros(len(file["F"]))
    segments, times, outputs = [], [], []
    switches = (delay + np.arange(substeps or 1) * T / (substeps or 1)) % T
    edges = np.unique(np.round([0, 0.31 * T, 0.77 * T, *switches, T], 13))
    for k in range(periods):
        y = C @ state[:n] + Q @ state[n:]
        v = file["Kz"] @ z + file["Lz"] @ y
        segments.append((v[:m], zeta))
        z, zeta = file["Az"] @ z + file["Bz"] @ y, v[m:]
        for start, end in itertools.pairwise(edges):
            times.append(k * T + start)
            outputs.append(C @ state[:n] + Q @ state[n:])
            index, into = divmod(k * T + (start + end) / 2 - delay, T)
            v_u, wave = segments[int(index)] if index >= 0 else (np.zeros(m), 0 * zeta)
            into = into // (T / substeps) * T / substeps if substeps else into - (end - start) / 2
            wave = expm(file["F"] * into) @ wave if len(wave) else wave

            def rates(_, s, v_u=v_u):
                x, w, held = np.split(s, [n, n + len(S)])
                turning = 0 * held if substeps else file["F"] @ held
                return np.concatenate([A @ x + B @ (file["L"] @ held + v_u) + P @ w, S @ w, turning])

            whole = np.concatenate([state, wave])
            state = solve_ivp(rates, (start, end), whole, "DOP853", rtol=1e-13, atol=1e-15).y[: len(state), -1]
    return np.array(times), np.array(outputs)


def steady_share(file, plant, S, periods, error=0.0, seed=0):
    """Return the last tenth's largest |e| over the peak, for random P and Q and a plant that is `error` off."""
    random = np.random.RandomState(seed)
    A, B = (matrix * (1 + error * random.choice([-1, 1], matrix.shape)) for matrix in (plant.A, plant.B))
    P, Q = random.randn(len(A), len(S)), random.randn(len(plant.C), len(S))
    _, y = integrate(file, A, B, plant.C, P, Q, S, np.ones(len(S)), periods)
    e = np.abs(y[:, : len(plant.Ce)])
    return e[-len(e) // 10 :].max() / e.max()
