import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import fdscope as fd
import numpy as np
import pytest
from building import lines
from distributed import Client, LocalCluster

UPWIND = fd.scheme("upwind", a=1)
SINE = {"u0": "sin(2 pi x)", "length": 1, "dt": "dx/2"}


def distance(a, b, length=1):
    return np.sqrt(length * np.mean((a - b) ** 2))


@pytest.mark.parametrize("cells", [15, 16])
def test_errors_against_a_closed_form(cells):
    (row,) = fd.converge(UPWIND, **SINE, time=1, cells=[cells]).rows
    # At dt = dx/2 upwind has no phase error, and |A| = cos(phi/2).
    assert row["error"] == pytest.approx(np.sinc(1 / cells) * (1 - np.cos(np.pi / cells) ** (2 * cells)) / np.sqrt(2))


@pytest.mark.parametrize(("rule", "ratio"), [("dx/2", 2), ("dx^2", 4), ("dx^1.5", 3)])
def test_the_refined_run_stops_at_the_same_time(rule, ratio):
    (row,) = fd.converge(UPWIND, "square(0)", length=1, dt=rule, time=0.33, cells=[9], reference="refined").rows
    coarse, fine = (
        fd.solve(UPWIND, "square(0)", length=1, dt=row["dt"] / k, steps=k * row["steps"], cells=cells).values
        for k, cells in ((1, 9), (ratio, 18))
    )
    assert row["error"] == pytest.approx(distance(coarse, fine.reshape(-1, 2).mean(axis=1)))


def test_the_sup_norm_finds_an_early_maximum():
    heat, run = fd.scheme("btcs-heat", nu=1), {"u0": "square(0)", "length": 1, "cells": 20}
    errors = [
        distance(fd.solve(heat, **run, dt=0.01, steps=n).values, fd.exact(heat, **run, time=n / 100).values)
        for n in range(1, 11)
    ]
    (row,) = fd.converge(heat, **run, dt=0.01, time=0.1, norm="sup").rows
    assert row["error"] == pytest.approx(max(errors))
    assert max(errors) > 2 * errors[-1]


def test_sampled_steps_are_named():
    study = fd.converge(UPWIND, **SINE, time=1000, cells=[8], norm="sup")
    steps = study.rows[0]["sampled_steps"]
    assert (steps[0], steps[-1]) == (1, 16000)
    assert f"{len(steps)} steps sampled" in study.format()


def test_no_order_is_made_of_noise():
    study = fd.converge(UPWIND, **SINE | {"dt": "dx"}, time=0.1, cells=[5, 20, 40])
    assert [row["note"] for row in study.rows] == [
        "the time is shorter than one step",
        *["at round-off level"] * 2,
    ]
    assert [row["order"] for row in study.rows] == [None] * 3
    assert study.predicted_order is None


def test_unknown_regularity_is_said_to_be_assumed():
    study = fd.converge(UPWIND, **SINE, time=1, cells=[200, 600])
    assert (study.predicted_order, study.rows[1]["order"]) == (1, pytest.approx(1, abs=0.02))
    assert "assumes smooth data" in study.prediction


def test_an_unstable_scheme_gets_no_prediction():
    with pytest.warns(fd.FdscopeWarning, match="unstable"):
        study = fd.converge(fd.scheme("ftcs", a=1), **SINE, time=0.1, cells=[20, 40])
    assert (study.predicted_order, study.prediction) == (None, "the scheme is unstable along this dt rule")


def test_errors_are_against_the_pde_that_is_meant():
    study = fd.converge(fd.scheme("upwind", a=1, pde="u_t = u_x"), **SINE, time=0.25, cells=[200, 400])
    assert (study.predicted_order, study.rows[1]["error"]) == (None, pytest.approx(np.sqrt(2), rel=0.01))


FAMILY = [("backward", 0), ("central", 0), ("forward", 1), ("central", 1), ("backward", 2), ("central", 2)]


@pytest.mark.parametrize("m", [0.5, 1.5, 2.5, 3.5])
@pytest.mark.parametrize(
    ("kind", "p", "theta"), [(*case, theta) for case in FAMILY for theta in (1, 0.5)] + [("forward", 0, 1)]
)
def test_observed_orders_match_the_theorem(kind, p, theta, m):
    time_order = 2 * min(m, 6 * p + 3) / (6 * p + 3) if theta == 0.5 else min(m, 4 * p + 2) / (4 * p + 2)
    space_order = 2 * min(m, 2 * p + 3) / (2 * p + 3) if kind == "central" else min(m, 2 * p + 2) / (2 * p + 2)
    # At dt = dx the implicit forward scheme for p = 0 is an exact shift.
    rule = "2*dx" if (kind, p) == ("forward", 0) else "dx"
    run = {"length": 50, "time": 0.1, "cells": [16000, 64000]}
    if (p, theta) == (2, 0.5):
        # The error sits where T·dt²·κ^15 is about 1. On [0, 50] that is near mode 25 and moves by two or three
        # modes a doubling, too few to average their phases: orders there are off by up to 0.09.
        run = {"length": 400, "time": 0.5, "cells": [32000, 128000]}
    study = fd.converge(fd.scheme(kind, p=p, theta=theta), f"rough({m})", dt=rule, **run)
    assert study.predicted_order == pytest.approx(min(time_order, space_order))
    assert study.prediction.startswith("Theorem 2")
    assert study.rows[1]["order"] == pytest.approx(study.predicted_order, abs=0.05)


@pytest.mark.parametrize(
    ("scheme", "rule", "m", "norm", "order"),
    [
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", 1.5, "final", 1),
        (lambda: fd.scheme("lax-friedrichs", a=1), "dx/2", 1, "final", 1 / 2),
        (lambda: fd.scheme("lax-friedrichs", a=1), "dx^1.5/4", 5, "final", 1 / 2),
        (lambda: fd.scheme("leapfrog", a=1), "dx/2", 2, "final", 4 / 3),
        (lambda: fd.scheme("wave", c=1), "dx/2", 1.5, "final", 1),
        (lambda: fd.scheme(pde="u_t + u_x = 0", space="upwind3", stepper="rk3"), "dx", 2, "final", 3 / 2),
        (lambda: fd.scheme(pde="u_t + u_x = 0", space="upwind5", stepper="rk3"), "dx", 2, "final", 3 / 2),
        (
            lambda: fd.scheme(pde="u_t + u_x/10 + u_xxx = 0", space="central2", stepper="bdf2"),
            "dx",
            3,
            "final",
            2 / 3,
        ),
        (lambda: fd.scheme("ftcs-heat", nu=1), "dx^2/4", 1, "final", 2),
        (lambda: fd.scheme("ftcs-heat", nu=1), "dx^2/6", 1, "final", 5 / 2),
        (lambda: fd.scheme("ftcs-heat", nu=1), "dx^2/2", 1, "final", 3 / 2),
        (lambda: fd.scheme("crank-nicolson-heat", nu=1), "dx", 1, "final", 1),
        (lambda: fd.scheme("btcs-heat", nu=1), "4*dx", 1, "sup", 1 / 2),
    ],
)
def test_predictions_beyond_the_theorem(scheme, rule, m, norm, order):
    options = {"length": 20, "dt": rule, "time": 0.4, "cells": [4000, 16000], "norm": norm, "fit_dt": True}
    study = fd.converge(scheme(), f"rough({m})", **options)
    assert study.predicted_order == pytest.approx(order)
    assert study.rows[1]["order"] == pytest.approx(order, abs=0.05)
    assert "not a theorem" in study.prediction


def run_sweep(executor):
    options = {"cells": [50, 100], "length": 1, "dt": "dx/2", "time": 8, "parameters": {"a": [1, 50]}}
    return fd.sweep(["upwind", "nonesuch"], ["rough(1)"], **options, executor=executor).rows


def test_a_sweep_is_tidy_and_keeps_failures_as_rows():
    rows = run_sweep(None)
    study = fd.converge(UPWIND, "rough(1)", length=1, dt="dx/2", time=8, cells=[50, 100])
    assert [(row["error"], row["order"]) for row in rows[:2]] == [(row["error"], row["order"]) for row in study.rows]
    assert [(row["failure"] or "").split(" ")[0] for row in rows] == [
        "",
        "",
        "overflow",
        "overflow",
        *["unknown"] * 4,
    ]
    assert len({tuple(row) for row in rows}) == 1


def test_a_sweep_on_pools():
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert run_sweep(threads) == run_sweep(processes) == run_sweep(None)
        options = {"cells": [8], "length": 1, "dt": "dx/2", "time": 1, "executor": processes}
        lost, kept = fd.sweep([UPWIND], [lambda x: x, "x"], **options).rows
    assert "<lambda>" in lost["failure"]
    assert kept["error"] > 0


def test_a_sweep_on_a_dask_cluster():
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert run_sweep(client.get_executor()) == run_sweep(None)


@pytest.mark.parametrize(
    ("scheme", "rule", "data", "order"),
    [
        (lambda: lines("central2", "crank-nicolson", "u_t + 0.001*u_xxx = 0.05*u_xx"), "dx", "square(0)", 1 / 4),
        (lambda: lines("central2", "backward-euler", "u_tt = u_xx + 0.05*u_txx"), "dx/2", "square(0)", 1),
        (lambda: lines("upwind3", "ab3"), "dx/4", "square(0)", 3 / 8),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", "abs(x-0.5) < 0.2", 1 / 3),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", "abs(x-0.5)", 1),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", "max(0, 1 - 25*(x-0.5)^2)^2", 5 / 3),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", "sqrt(abs(x-0.5))", 2 / 3),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx/2", "exp(-100*(x-0.5)^2)", 2),
        (lambda: fd.scheme("lax-wendroff", a=1), "dx^1.3333333333333333", "x", 1 / 3),
    ],
)
def test_predictions_from_the_symbol_and_the_data(scheme, rule, data, order):
    study = fd.converge(scheme(), data, length=1, dt=rule, time=0.3, fit_dt=True, cells=[3200, 6400])
    assert study.predicted_order == pytest.approx(order)
    assert study.rows[1]["order"] == pytest.approx(order, abs=0.05)
    assert not study.notes


def test_no_prediction_where_aliases_cancel():
    scheme = lines("central2", "rk4", "u_t + u_x = 0.01*u_txx")
    study = fd.converge(scheme, "square(0)", length=1, dt="dx", time=0.3, cells=[200, 400], reference="refined")
    assert (study.predicted_order, study.rows[1]["order"]) == (None, pytest.approx(2, abs=0.05))


def test_grids_too_coarse_for_the_asymptotic_order_are_named():
    run = {"length": 1, "dt": "dx^1.5", "time": 0.1, "fit_dt": True, "cells": [400, 800]}
    study = fd.converge(fd.scheme("dufort-frankel", nu=0.05), "square(0)", **run)
    assert (study.predicted_order, "too coarse" in study.notes[-1]) == (0.5, True)
