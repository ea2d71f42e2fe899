"""fdscope beside NumPy's FFT, SciPy, findiff and NodePy."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import fdscope as fd
import findiff
import numpy as np
import scipy.sparse as sparse
from measure import LENGTH, airy_error, extra_memory, forget, noise, seconds
from nodepy import runge_kutta_method as rk
from scipy.linalg import circulant
from scipy.sparse.linalg import splu

Row = dict[str, Any]
ONE, HALF = Fraction(1), Fraction(1, 2)


def row(work: str, beside: str, ours: float, theirs: float, target: float, *errors: float, faster: bool = False) -> Row:
    ratio = theirs / ours if faster else ours / theirs
    return {
        "work": work,
        "beside": beside,
        "ours": f"{1000 * ours:.3g} ms",
        "theirs": f"{1000 * theirs:.4g} ms",
        "ratio": f"{ratio:.0f}× faster" if faster else f"{ratio:.2f}×",
        "target": f"≥ {target}×" if faster else f"≤ {target}×",
        "met": ratio >= target if faster else ratio <= target,
    } | {name: f"{error:.0e}" for name, error in zip(("our error", "their error"), errors, strict=False)}


def against_fft(kind: str, theta: Fraction, target: float) -> Row:
    scheme, u0 = fd.scheme(kind, p=1, theta=theta), noise(2**20)

    def ours() -> Any:
        return fd.solve(scheme, u0, length=LENGTH, dt="dx", time=0.1)

    def theirs() -> Any:
        return np.fft.irfft(np.fft.rfft(u0))

    times, run = seconds(ours, theirs, rounds=21), ours()
    error = airy_error(run.values, u0, kind == "central", theta, Fraction(len(u0), LENGTH) ** 2, run.steps)
    round_trip = np.abs(theirs() - u0).max() / np.abs(u0).max()
    return row(f"{kind}, θ = {theta}, J = 2^20, {run.steps} steps", "rfft + irfft", *times, target, error, round_trip)


def against_steppers() -> Iterator[Row]:
    cells, steps = 102400, 204
    scheme, u0, dx = fd.scheme("forward", p=1, theta=1), noise(cells), LENGTH / cells
    ratio = Fraction(cells, LENGTH) ** 2
    shifts = {k: sparse.eye(cells, k=k) + sparse.eye(cells, k=k - np.sign(k) * cells) for k in (-1, 1, 2)}
    matrix = (sparse.eye(cells) * (1 + 3 / dx**2) + (shifts[2] - 3 * shifts[1] - shifts[-1]) / dx**2).tocsc()

    def ours() -> Any:
        return fd.solve(scheme, u0, length=LENGTH, dt="dx", steps=steps).values

    def with_scipy() -> Any:
        factors, u = splu(matrix), u0
        for _ in range(steps):
            u = factors.solve(u)
        return u

    def with_findiff() -> Any:
        operator = -1 * findiff.Diff(0, dx, periodic=True) ** 3
        problem = findiff.TimeDependentPDE(
            operator, u0, findiff.BoundaryConditions((cells,)), dx * np.arange(steps + 1)
        )
        return problem.solve(method="backward-euler")

    error = airy_error(ours(), u0, False, ONE, ratio, steps)
    # findiff has only the central stencil, so its error is against that scheme's reference.
    for name, peer, target in (("SciPy splu", with_scipy, 150), ("findiff", with_findiff, 300)):
        times = *seconds(ours, rounds=51), *seconds(peer, rounds=3)
        theirs = airy_error(peer(), u0, name == "findiff", ONE, ratio, steps)
        yield row("forward, θ = 1, J = 102400, 204 steps", name, *times, target, error, theirs, faster=True)


def many_steps() -> Row:
    scheme, u0 = fd.scheme("forward", p=1, theta=0), noise(102400)
    jobs = [
        lambda end=end: fd.solve(scheme, u0, length=LENGTH, dt="dx^3/4", **end) for end in ({"time": 0.1}, {"steps": 1})
    ]
    errors = [airy_error((run := job()).values, u0, False, 0 * ONE, ONE / 4, run.steps) for job in jobs]
    return row("explicit Airy, J = 102400, 3.4e9 steps", "one of our steps", *seconds(*jobs, rounds=31), 3, *errors)


def stability_limit() -> Row:
    column = np.zeros(100)
    column[[3, 2, 1, 0, -1, -2]] = np.array([2, -15, 60, -20, -30, 3]) / 60
    method, matrix = rk.loadRKM("RK44"), circulant(column)

    scheme = fd.scheme(pde="u_t + u_x = 0", space="upwind5", stepper="rk4")

    def ours() -> Any:
        forget()
        return fd.analyze(scheme, dx=1).stable_dt[0].max

    def theirs() -> Any:
        return rk.linearly_stable_step_size(method, matrix, plot=0)

    limit = _tangency()
    return row(
        "exact limit, rk4 with upwind5",
        "NodePy, 100 cells",
        *seconds(ours, theirs),
        5,
        abs(ours() - limit),
        abs(theirs() - limit),
    )


def _tangency() -> Any:
    """The Courant number at which |A|² touches 1, by Newton's method in 50 digits."""
    from mpmath import mp

    def excess(courant: Any, phi: Any) -> Any:
        h = courant * sum(w * mp.expj(k * phi) for k, w in enumerate([2, -15, 60, -20, -30, 3], -3)) / 60
        return abs(1 + h + h**2 / 2 + h**3 / 6 + h**4 / 24) ** 2 - 1

    mp.dps = 50
    return float(mp.findroot([excess, lambda c, phi: mp.diff(lambda v: excess(c, v), phi)], (1.73, 2.3))[0])


def budgets() -> Iterator[Row]:
    setup = 'u = np.random.default_rng(0).standard_normal(2**24); s = fd.scheme("central", p=1, theta=0.5); fd.solve'
    ratio = extra_memory(setup, 'fd.solve(s, u, length=50, dt="dx", time=0.1)') / (8 * 2**24)
    yield {
        "work": "peak memory of solve, J = 2^24, with its input",
        "ours": f"{1 + ratio:.2f}× the input",
        "target": "≤ 5×",
        "met": 1 + ratio <= 5,
    }
    with tempfile.TemporaryDirectory() as folder:
        for words, target in (
            (["paper", "--out", "out"], 10),
            (["verify"], 20),
            (["table", "cfl"], 30),
            (["--help"], 0.3),
        ):
            command = [sys.executable, "-m", "fdscope", *words]
            (time,) = seconds(
                lambda c=command: subprocess.run(c, capture_output=True, check=True, cwd=folder), rounds=3
            )
            name = " ".join(words).removesuffix(" --out out")
            yield {
                "work": f"fdscope {name}, whole process",
                "ours": f"{time:.2f} s",
                "target": f"≤ {target} s",
                "met": time <= target,
            }
    (time,) = seconds(lambda: (forget(), fd.analyze(fd.scheme("forward", p=2), order=12).format("json")))
    yield {
        "work": "analyze, p = 2, symbolic θ, order 12",
        "ours": f"{time:.2f} s",
        "target": "≤ 1 s",
        "met": time <= 1,
    }


def tables() -> Iterator[fd.Table]:
    rows = [
        against_fft("forward", ONE, 1.5),
        against_fft("central", HALF, 2),
        *against_steppers(),
        many_steps(),
        stability_limit(),
    ]
    yield fd.Table(tuple(rows[0]), rows)
    yield fd.Table(("work", "ours", "target", "met"), list(budgets()))
