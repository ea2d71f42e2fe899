"""On large grids the error estimate is statistical. It must still lie above the error, for data of any kind."""

import fdscope as fd
import numpy as np
import pytest

extended = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="the reference needs extended precision")
CELLS, STEPS = 5000, 600
C = np.longdouble(2) / 5


def data(kind, shape):
    rng, places = np.random.default_rng(len(kind)), np.indices(shape)
    squares = ((places - shape[0] / 2) ** 2).sum(axis=0)
    return {
        "noise": rng.standard_normal(shape),
        "signs": rng.choice([-1.0, 1.0], shape),
        "spike": 1.0 * (squares == 0),
        "step": 1.0 * (places[0] < shape[0] / 3),
        "chirp": np.cos(np.pi * squares / shape[0]),
        "mode": np.cos(2 * np.pi * (shape[0] // 5) * places.sum(axis=0) / shape[0]),
        "packet": np.cos(1.3 * places.sum(axis=0)) * np.exp(-squares / 200),
    }[kind]


def assert_within_estimate(found, expected, scale):
    error = float(abs(found.values - expected).max())
    assert error <= found.error_estimate <= 1e-12 * max(scale, abs(found.values).max())


def leapfrog(old, u):
    return old - C * (np.roll(u, -1) - np.roll(u, 1))


def wave(old, u):
    return 2 * u - old + C * C * (np.roll(u, -1) - 2 * u + np.roll(u, 1))


def lax_wendroff(_, u):
    return u - C / 2 * (np.roll(u, -1) - np.roll(u, 1)) + C * C / 2 * (np.roll(u, -1) - 2 * u + np.roll(u, 1))


@extended
@pytest.mark.parametrize("kind", ["noise", "signs", "spike", "step", "chirp", "mode", "packet"])
@pytest.mark.parametrize("step", [leapfrog, wave, lax_wendroff])
def test_one_dimension_against_literal_stepping(step, kind):
    scheme = fd.scheme(step.__name__.replace("_", "-"), parameters={"c" if step is wave else "a": 1})
    u0 = data(kind, (CELLS,))
    found = fd.solve(scheme, u0, start=[u0] * (scheme.levels - 2), length=CELLS, dt="2/5", steps=STEPS)
    old = u = u0.astype(np.longdouble)
    for _ in range(STEPS + 2 - scheme.levels):
        old, u = u, step(old, u)
    assert_within_estimate(found, u, abs(u0).max())


@extended
@pytest.mark.parametrize(("kind", "steps"), [("noise", 300), ("signs", 1500), ("chirp", 1500)])
def test_yee_in_two_dimensions_against_literal_stepping(kind, steps):
    u0 = data(kind, (72, 72))
    fields = {"Ez": u0, "Hx": u0[::-1], "Hy": np.roll(u0, 5, 1)}
    found = fd.solve(fd.scheme("yee-2d", c=1), fields, length=72, dt="2/5", steps=steps)
    e, hx, hy = (fields[name].astype(np.longdouble) for name in fields)
    for _ in range(steps):
        hx -= C * (np.roll(e, -1, 1) - e)
        hy += C * (np.roll(e, -1, 0) - e)
        e += C * (hy - np.roll(hy, 1, 0) - hx + np.roll(hx, 1, 1))
    assert_within_estimate(found, np.array([e, hx, hy]), abs(u0).max())


def test_waves_that_come_to_a_focus():
    """Crank–Nicolson is reversible, so a spike that has spread returns. Its errors all meet in one cell."""
    spike = data("spike", (CELLS,))
    spread = fd.solve(fd.scheme("crank-nicolson", a=-1), spike, length=CELLS, dt="2/5", steps=3000)
    found = fd.solve(fd.scheme("crank-nicolson", a=1), spread.values, length=CELLS, dt="2/5", steps=3000)
    assert abs(spread.values).max() < 0.1
    assert abs(found.values - spike).max() <= found.error_estimate + spread.error_estimate < 2e-12


@pytest.mark.parametrize("name", ["leapfrog", "wave"])
def test_the_exact_start_up_level_on_a_fine_grid(name):
    cells, modes = 2**14, np.array([1, 700, 8191])

    def waves(shift):
        return np.cos(2 * np.pi * (np.outer(np.arange(cells) - shift, modes) % cells) / cells).sum(axis=1)

    scheme = fd.scheme(name, parameters={"c" if name == "wave" else "a": 1})
    found = fd.solve(scheme, waves(0), length=cells, dt="3/8", steps=1)
    expected = waves(3 / 8) if name == "leapfrog" else (waves(3 / 8) + waves(-3 / 8)) / 2
    assert abs(found.values - expected).max() <= found.error_estimate < 1e-13


@pytest.mark.parametrize("pulse", ["exp(-200*(x - 1/2)^2)", "abs(x - 0.4) < 0.123"])
def test_a_wave_keeps_its_mean_over_many_steps(pulse):
    start, end = (
        fd.solve(fd.scheme("wave", c=1), pulse, length=1, cells=1000, dt="dx/2", steps=steps) for steps in (0, 10**7)
    )
    assert end.values.mean() == pytest.approx(start.values.mean(), abs=1e-15)
