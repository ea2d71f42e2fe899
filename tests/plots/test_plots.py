import fdscope as fd
import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose

UPWIND, LEAPFROG = fd.scheme("upwind", a=1), fd.scheme("leapfrog", a=1)
RUN = {"length": 1, "dt": "dx/2", "time": 0.5}


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_data()


def test_spectra_against_closed_forms():
    phi, modulus = curve(fd.plot("amplification", [LEAPFROG, UPWIND], dt=0.5), "upwind")
    assert_allclose(modulus, np.cos(phi / 2))
    assert_allclose(
        curve(fd.plot("dissipation", UPWIND, dt=0.5), "upwind")[1], -2 * np.log(np.cos(phi / 2)), atol=1e-12
    )
    assert_allclose(curve(fd.plot("phase", LEAPFROG, dt=0.5), "leapfrog")[1], 2 * np.arcsin(np.sin(phi) / 2) / phi)
    ax = fd.plot("group", LEAPFROG, dt=0.5)
    assert_allclose(curve(ax, "leapfrog")[1], np.cos(phi) / np.sqrt(1 - np.sin(phi) ** 2 / 4), atol=1e-4)
    assert_allclose(curve(ax, "exact")[1], 1)
    re, im = curve(fd.plot("complex", UPWIND, dt=0.25), "upwind")
    assert np.nanmax(abs(np.hypot(re - 0.75, im) - 0.25)) < 1e-14


def test_a_wave_scheme_follows_the_wave_that_moves_right():
    phi, speed = curve(fd.plot("phase", fd.scheme("wave", c=1), dt=0.5), "wave")
    assert_allclose(speed, 4 * np.arcsin(np.sin(phi / 2) / 2) / phi, atol=1e-3)


def test_the_stability_map_shades_the_stable_set():
    ax = fd.plot("stability", fd.scheme("backward", p=0), x=("theta", 0, 1), y=("dt", 0, 4))
    (region,) = ax.collections[0].get_paths()
    points = [(0.25, 1.9), (0.25, 2.1), (0.75, 3.9), (0.01, 1.1)]
    assert list(region.contains_points(points)) == [True, False, True, False]


def test_stencil():
    assert set(zip(*curve(fd.plot("stencil", "leapfrog"), "leapfrog"), strict=True)) == {
        (0, 1),
        (-1, 0),
        (1, 0),
        (0, -1),
    }


def test_plots_of_results():
    run = fd.solve(UPWIND, "square(1)", cells=20, snapshots=[0, 0.25, 0.5], **RUN)
    assert_allclose(curve(fd.plot("solution", run), "upwind"), [run.x, run.values])
    assert_allclose(fd.plot("spacetime", run).collections[0].get_array(), run.snapshots)
    studies = [fd.converge(UPWIND, f"rough({m})", cells=[100, 200], **RUN) for m in (1, 3)]
    spacing, error = curve(fd.plot("convergence", studies[0]), "predicted")
    assert np.log(error[0] / error[1]) / np.log(spacing[0] / spacing[1]) == pytest.approx(0.5)
    m, order = curve(fd.plot("regularity", studies), "predicted")
    assert_allclose(order, np.minimum(m / 2, 1))


@pytest.mark.parametrize(
    ("kind", "options"),
    [(kind, []) for kind in ("amplification", "complex", "dissipation", "phase", "group", "stability", "stencil")]
    + [
        ("solution", ["--initial", "x", "--cells", "20"]),
        ("convergence", ["--initial", "x", "--cells", "20,40"]),
    ]
    + [
        ("spacetime", ["--initial", "x", "--cells", "20"]),
        ("regularity", ["--cells", "20,40", "--regularity", "1,2"]),
    ],
)
def test_every_kind_from_the_command_line_leaves_matplotlib_alone(cli, tmp_path, kind, options):
    before = dict(dict.items(matplotlib.rcParams))
    (tmp_path / "odd.toml").write_text("name = '_$\\nonsense{$'\nequation = 'upwind'")
    run = ["--length", "1", "--dt", "dx/2", "--time", "1/2"] * bool(options)
    schemes = ["odd.toml", "leapfrog"][: 1 + (kind != "spacetime")]
    assert cli("plot", kind, *schemes, "--set", "a=1", *options, *run, "--out", "figure.png") == (0, "", "")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_bad_requests():
    with pytest.raises(fd.InputError, match="did you mean 'stencil'"):
        fd.plot("stencl", UPWIND)
    with pytest.raises(fd.InputError, match="Study"):
        fd.plot("convergence", UPWIND)
    with pytest.raises(fd.InputError, match="needs a value for a"):
        fd.plot("phase", "upwind")
