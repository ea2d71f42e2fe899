"""How time and memory grow with the size of the job."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fdscope as fd
import numpy as np
from measure import duration, extra_memory, noise, seconds

SCHEMES = {
    "forward": 'fd.scheme("forward", p=1, theta=1)',
    "central": 'fd.scheme("central", p=1, theta=0.5)',
    "leapfrog": 'fd.scheme("leapfrog", a=2)',
}


def _measured(setup: str, job: str, rounds: int) -> dict[str, str]:
    """The job is text, so that the same lines can also run in a new process for their memory."""
    names: dict[str, Any] = {"fd": fd, "np": np}
    exec(setup, names)
    code = compile(job, "job", "exec")
    (time,) = seconds(lambda: exec(code, names), rounds=rounds)
    warm = "fd.solve, fd.converge, fd.read_data"
    return {
        "time": duration(time),
        "memory": f"{extra_memory(f'{setup}; {warm}', job) / 2**20:.0f} MiB",
    }


def _solve(name: str, cells: int, steps: int, rounds: int = 3) -> dict[str, str]:
    setup = f"s = {SCHEMES[name]}; u = np.random.default_rng(0).standard_normal({cells})"
    rule = "dx/4" if name == "leapfrog" else "dx"
    return _measured(setup, f'fd.solve(s, u, length=50, dt="{rule}", steps={steps})', rounds)


def _columns(results: dict[str, dict[str, str]]) -> dict[str, str]:
    return {name: f"{found['time']}, {found['memory']}" for name, found in results.items()}


def tables() -> Iterator[fd.Table]:
    rows = []
    for power in range(14, 25, 2):
        u = noise(2**power)
        (fft,) = seconds(lambda u=u: np.fft.irfft(np.fft.rfft(u)), rounds=3)
        results = {name: _solve(name, 2**power, 204) for name in ("forward", "central")}
        rows.append({"J, at 204 steps": f"2^{power}", "rfft + irfft": duration(fft), **_columns(results)})
    yield fd.Table(tuple(rows[0]), rows)

    rows = [
        {
            "N, at J = 2^18": f"10^{power}",
            **_columns({name: _solve(name, 2**18, 10**power) for name in SCHEMES}),
        }
        for power in range(0, 16, 3)
    ]
    yield fd.Table(tuple(rows[0]), rows)

    def study(scale: int) -> dict[str, str]:
        cells = [scale * 800 * 2**k for k in range(8)]
        return _measured(
            f"s = {SCHEMES['forward']}",
            f'fd.converge(s, "square(1)", length=50, dt="dx", time=0.1, cells={cells})',
            1,
        )

    def data_file(scale: int) -> dict[str, str]:
        with tempfile.TemporaryDirectory() as folder:
            path, rows = Path(folder, "u.csv"), scale * 10**5
            np.savetxt(path, np.c_[np.arange(rows) / rows, noise(rows)], delimiter=",", header="x,u", comments="")
            return _measured(f"path = {str(path)!r}", "fd.read_data(path, length=1)", 1)

    def field(scheme: str, data: str, rule: str, cells: tuple[int, int]) -> Any:
        def job(scale: int) -> dict[str, str]:
            setup = f"s = {scheme}; n = {cells[scale > 1]}; r = np.random.default_rng(0).standard_normal; u = {data}"
            return _measured(setup, f'fd.solve(s, u, length=1, dt="{rule}", steps=1000)', 1)

        return job

    heat = 'fd.scheme(pde="u_t = {}", space="central2", stepper="euler")'
    jobs = {
        "Yee, J = 102400, 1000 steps": field(
            'fd.scheme("yee", c=1)', "dict(E=r(n), H=r(n))", "dx/2", (102400, 1024000)
        ),
        "2-D heat, 320² cells, 1000 steps": field(heat.format("u_xx + u_yy"), "r((n, n))", "dx^2/8", (320, 1024)),
        "3-D heat, 100³ cells, 1000 steps": field(
            heat.format("u_xx + u_yy + u_zz"), "r((n, n, n))", "dx^2/8", (100, 216)
        ),
        "a study on 8 grids up to 102400 cells, exact reference": study,
        "leapfrog, J = 102400, 204 steps": lambda scale: _solve("leapfrog", scale * 102400, 204),
        "a CSV file of 10^5 rows": data_file,
    }
    rows = [{"job": name, **_columns({"usual": job(1), "ten times": job(10)})} for name, job in jobs.items()]
    yield fd.Table(tuple(rows[0]), rows)
