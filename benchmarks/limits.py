"""Stability limits, data files and whole commands, against their targets."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fdscope as fd
import numpy as np
from measure import Row, budget_row, extra_memory, forget, noise, row, seconds
from mpmath import mp
from nodepy import runge_kutta_method as rk
from scipy.linalg import circulant

mp.dps = 50
UPWIND5 = {k: mp.mpf(w) / 60 for k, w in enumerate([-2, 15, -60, 20, 30, -3], -3)}
UPWIND9 = {k: mp.mpf(w) / 2520 for k, w in enumerate([-4, 45, -240, 840, -2520, 504, 1680, -360, 60, -5], -5)}


def _excess(order: int, h: Any) -> Any:
    return abs(sum(h**k / mp.factorial(k) for k in range(order + 1))) ** 2 - 1


def _tangency(order: int, symbol: Any, guess: tuple[float, float]) -> float:
    """The Courant number at which |A|² touches 1, by Newton's method."""

    def excess(courant: Any, phi: Any) -> Any:
        return _excess(order, -courant * symbol(phi))

    return float(mp.findroot([excess, lambda c, phi: mp.diff(lambda v: excess(c, v), phi)], guess)[0])


def _stencil(weights: dict[int, Any]) -> Any:
    return lambda phi: sum(w * mp.expj(k * phi) for k, w in weights.items())


def _dg(degree: int, near: complex) -> Any:
    """One branch of DG's symbol s: a Padé approximant of exp(s) equals exp(-i·phi)."""
    top, bottom = mp.pade(mp.taylor(mp.exp, 0, 2 * degree + 1), degree, degree + 1)

    def symbol(phi: Any) -> Any:
        roots = mp.polyroots(
            [b * mp.expj(-phi) - a for a, b in zip([*top, 0], bottom, strict=True)][::-1], extraprec=99
        )
        return min(roots, key=lambda s: abs(s - near))

    return symbol


def _limit(stepper: str, space: str) -> Any:
    scheme = fd.scheme(pde="u_t + u_x = 0", space=space, stepper=stepper)

    def proved() -> float:
        forget()
        found = fd.analyze(scheme, dx=1)
        assert found.proved
        return found.stable_dt[0].max

    return proved


def against_nodepy() -> Row:
    column = np.zeros(100)
    column[[-k for k in UPWIND5]] = [-float(w) for w in UPWIND5.values()]
    method, matrix, ours = rk.loadRKM("RK44"), circulant(column), _limit("rk4", "upwind5")

    def theirs() -> Any:
        return rk.linearly_stable_step_size(method, matrix, plot=0)

    limit = _tangency(4, _stencil(UPWIND5), (1.73, 2.3))
    errors = [abs(job() - limit) for job in (ours, theirs)]
    return row("proved limit, rk4 with upwind5", "NodePy, 100 cells", *seconds(ours, theirs, rounds=21), 5, *errors)


def high_degrees() -> Iterator[Row]:
    constant_mode = _dg(3, 19)(0)
    for stepper, space, target, limit in (
        ("rk7", "upwind9", 2, _tangency(7, _stencil(UPWIND9), (1.73, 1.68))),
        ("rk3", "dg2", 5, _tangency(3, _dg(2, 10.7 - 4.1j), (0.21, 2.28))),
        ("rk4", "dg3", 5, float(mp.findroot(lambda c: _excess(4, -c * constant_mode), 0.145))),
    ):
        ours = _limit(stepper, space)
        found = budget_row(f"proved limit, {stepper} with {space}", *seconds(ours, rounds=3), target, " s")
        yield found | {"error": f"{abs(ours() - limit):.0e}"}


def data_file(folder: str) -> tuple[Row, Row]:
    path, values = str(Path(folder, "u.csv")), noise(10**6)
    np.savetxt(path, np.c_[np.arange(10**6) / 10**6, values], delimiter=",", header="x,u", comments="")
    jobs = lambda: fd.read_data(path, length=1).values, lambda: np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    errors = [np.abs(job() - values).max() for job in jobs]
    memory = extra_memory("fd.read_data", f"fd.read_data({path!r}, length=1)") / 2**20
    return (
        row("a clean CSV file of 10^6 rows, 50 MB", "np.loadtxt", *seconds(*jobs, rounds=5), 2, *errors),
        budget_row("memory for that CSV file", memory, 150, " MiB"),
    )


def commands(folder: str) -> Iterator[Row]:
    for package in Path(fd.__file__).parent.glob("[a-z]*/"):  # as an installed package is
        compileall.compile_dir(package, quiet=2)
    for words, target in (("paper --out out", 10), ("verify", 20), ("table cfl", 3), ("--help", 0.3)):
        command = [sys.executable, "-m", "fdscope", *words.split()]
        times = seconds(lambda c=command: subprocess.run(c, capture_output=True, check=True, cwd=folder), rounds=3)
        yield budget_row(f"fdscope {words.removesuffix(' --out out')}, whole process", *times, target, " s")
    times = seconds(lambda: (forget(), fd.analyze(fd.scheme("forward", p=2), order=12).format("json")))
    yield budget_row("analyze, p = 2, symbolic θ, order 12", *times, 1, " s")


def tables() -> Iterator[fd.Table]:
    setup = 'u = np.random.default_rng(0).standard_normal(2**24); s = fd.scheme("central", p=1, theta=0.5); fd.solve'
    ratio = 1 + extra_memory(setup, 'fd.solve(s, u, length=50, dt="dx", time=0.1)') / (8 * 2**24)
    with tempfile.TemporaryDirectory() as folder:
        reading, memory = data_file(folder)
        yield fd.Table(tuple(reading), [against_nodepy(), reading])
        solving = budget_row("peak memory of solve over its input, J = 2^24", ratio, 5, "×")
        rows = [*high_degrees(), memory, solving, *commands(folder)]
    yield fd.Table(tuple(rows[0]), rows)
