import fdscope as fd
import numpy as np
import systems as s
from systems import built


def test_the_modulus_over_the_plane_of_modes():
    ax = fd.plot("amplification", built("u_t = u_xx + u_yy", "central2", "euler"), dy=2, dt=0.3)
    squares = np.sin(np.linspace(-np.pi, np.pi, 121) / 2) ** 2
    assert np.allclose(ax.collections[0].get_array(), np.abs(1 - 1.2 * (squares + squares[:, None] / 4)))
    cube = fd.plot("amplification", built("u_t = u_xx + u_yy + u_zz", "central2", "euler"), dt=0.2)
    assert r"slice $\varphi_z = 3.142$" in cube.get_title()


def test_yee_is_slowest_along_the_axes():
    degrees, speed = fd.plot("phase", built("yee-2d", c=1), dt=0.5).lines[0].get_data()
    kappa, angle = np.pi / 2, np.radians(degrees)
    sines = np.hypot(np.sin(kappa * np.cos(angle) / 2), np.sin(kappa * np.sin(angle) / 2))
    assert np.allclose(speed, 4 * np.arcsin(sines / 2) / kappa)


def test_each_branch_of_a_system_is_followed():
    lines = fd.plot("phase", s.YEE, dt=0.5).lines
    phi = lines[0].get_xdata()
    speed = 4 * np.arcsin(np.sin(phi / 2) / 2) / phi
    assert np.allclose([lines[0].get_ydata(), lines[2].get_ydata()], [speed, -speed])


def test_a_complex_scheme_shows_both_signs_and_a_semi_discrete_one_its_own_error():
    phi, speed = fd.plot("phase", "crank-nicolson-schrodinger", dt=0.1).lines[0].get_data()
    assert phi.min() < -3 and np.allclose(speed, 20 * np.arctan(0.2 * np.sin(phi / 2) ** 2) / phi)
    phi, speed = fd.plot("phase", fd.scheme(pde="u_t + u_x = 0", space="central2")).lines[0].get_data()
    assert np.allclose(speed, np.sin(phi) / phi)


def test_a_stencil_puts_each_unknown_in_its_place():
    h, e = ({tuple(point) for point in line.get_xydata()} for line in fd.plot("stencil", s.YEE).lines)
    assert (h, e) == ({(0.5, 0.5), (0.5, -0.5), (-0.5, 0.5)}, {(0, 0), (1, 0), (0, 1)})
