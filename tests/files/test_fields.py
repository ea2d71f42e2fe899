"""Files and figures of runs with several fields, axes or complex values."""

import fdscope as fd
import numpy as np
import pytest
from fdscope.cli.main import run as command
from systems import YEE, built

RUNS = {
    "system": (YEE, {"E": "sin(2*pi*x)", "H": 0}, 6),
    "complex": ("crank-nicolson-schrodinger", "exp(2*pi*i*x)", 5),
    "plane": (built("u_t = u_xx + u_yy", "central2", "euler"), "x*y^2", (3, 4)),
    "both": (built("yee-2d", c=1), {"Ez": "sin(2*pi*x)*cos(2*pi*y)", "Hx": 0, "Hy": 1}, 4),
}


def solved(name):
    scheme, data, cells = RUNS[name]
    return fd.solve(scheme, data, length=1, cells=cells, dt="1/200", steps=3, snapshots=[0, "1/200"])


@pytest.mark.parametrize("name", RUNS)
def test_results_come_back_whole_and_serve_as_data(name, tmp_path):
    run = solved(name)
    for suffix in ("npz", "csv"):
        fd.save(run, path := tmp_path / f"run.{suffix}")
        for field, values in run.fields.items():
            assert np.array_equal(fd.read_data(path, dimensions=values.ndim, field=field).values, values)
    loaded = fd.load(tmp_path / "run.npz")
    assert loaded.format("json") == run.format("json") and np.array_equal(loaded.snapshots, run.snapshots)
    assert (np.load(tmp_path / "run.npz")["format_version"], loaded.length) == (2, run.length)
    assert fd.plot("spacetime", loaded).collections


def test_what_format_1_can_hold_is_written_in_it(tmp_path):
    run = fd.solve("v[j,n+1] = v[j-1,n]", [1, 0], length=1, dt=1, steps=1)
    fd.save(run, tmp_path / "run.npz")
    assert (np.load(tmp_path / "run.npz")["format_version"], list(fd.load(tmp_path / "run.npz").fields)) == (1, ["v"])


def test_a_text_file_of_rows_and_columns_is_a_field_and_csv_has_every_coordinate(tmp_path):
    field = np.random.default_rng(1).standard_normal((3, 2))
    np.savetxt(tmp_path / "field.txt", field)
    method = ["--pde", "p_t + u_x + v_y = 0; u_t + p_x = 0; v_t + p_y = 0", "--space", "staggered2", "--stepper", "rk4"]
    data = [f"--initial=p={tmp_path / 'field.txt'}", "--initial=u=0", "--initial=v=y"]
    assert command(["solve", *method, *data, "--length=3x2", "--dt=0.1", "--steps=0", f"--out={tmp_path}/out.csv"]) == 0
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x", "y", "x_u", "y_v", "p", "u", "v")
    assert table["p"] == pytest.approx(field.ravel()) and list(table["y_v"][:2]) == [1, 2]


def test_each_field_is_drawn_with_its_error():
    scheme, data, cells = RUNS["both"]
    run, exact = solved("both"), fd.exact(scheme, data, length=1, cells=cells, time="3/200", dt="1/200")
    images = {ax.get_title(): ax for ax in fd.plot("solution", [run, exact]).figure.axes if ax.get_title()}
    assert len(images) == 6
    error = images["error of Hy at t = 0.0125"].collections[0].get_array()
    assert np.allclose(error.T, run.fields["Hy"] - exact.fields["Hy"])
    assert [ax.get_ylabel()[-1] for ax in fd.plot("solution", solved("system")).figure.axes] == ["H", "E"]


def test_a_column_that_is_left_out_of_a_field_is_named(tmp_path):
    (tmp_path / "field.csv").write_text("1.5,,2\n3.5,,4\n")
    with pytest.warns(fd.FdscopeWarning, match="2 of its 3 columns"):
        assert fd.read_data(tmp_path / "field.csv", dimensions=2).values.tolist() == [[1.5, 2], [3.5, 4]]
