"""Schemes with several unknowns, stages or axes, as users type them."""

from itertools import pairwise, product

import fdscope as fd

YEE = (
    "H[j+1/2,n+1/2] = H[j+1/2,n-1/2] - dt/dx*(E[j+1,n]-E[j,n]);"
    "E[j,n+1] = E[j,n] - dt/dx*(H[j+1/2,n+1/2]-H[j-1/2,n+1/2])"
)
FORWARD_BACKWARD = (
    "u[j,n+1] = u[j,n] - dt/(2*dx)*(h[j+1,n]-h[j-1,n]); h[j,n+1] = h[j,n] - dt/(2*dx)*(u[j+1,n+1]-u[j-1,n+1])"
)
ASSELIN = "u[j,n+1] = w[j,n-1] - dt/dx*(u[j+1,n]-u[j-1,n]); w[j,n] = u[j,n] + g*(u[j,n+1]-2*u[j,n]+w[j,n-1])"
LATTICE = (
    "r[j] = f[j,n]+g[j,n]; q[j] = f[j,n]-g[j,n]; p[j] = q[j] + s*(V*r[j]-q[j]);"
    "f[j+1,n+1] = (r[j]+p[j])/2; g[j-1,n+1] = (r[j]-p[j])/2"
)
JORDAN = "u[j,n+1] = u[j,n] - dt/(2*dx)*(v[j+1,n]-v[j-1,n]); v[j,n+1] = v[j,n]"
TRIANGULAR = "u[j,n+1] = u[j,n] - dt/dx*(u[j,n]-u[j-1,n]+v[j,n]-v[j-1,n]); v[j,n+1] = v[j,n] - dt/dx*(v[j,n]-v[j-1,n])"
ACOUSTICS = "p_t + u_x = 0; u_t + p_x = 0"
MAXWELL = (
    "Ex_t = Hz_y - Hy_z; Ey_t = Hx_z - Hz_x; Ez_t = Hy_x - Hx_y;"
    "Hx_t = Ey_z - Ez_y; Hy_t = Ez_x - Ex_z; Hz_t = Ex_y - Ey_x"
)
CORNER_TRANSPORT = "s[i,j] = u[i,j,n]-dt/dx*(u[i,j,n]-u[i-1,j,n]); u[i,j,n+1] = s[i,j]-dt/dx*(s[i,j]-s[i,j-1])"
NO_CROSS_TERM = (
    "u[i,j,n+1] = u[i,j,n] - dt/(2*dx)*(u[i+1,j,n]-u[i-1,j,n]+u[i,j+1,n]-u[i,j-1,n])"
    " + dt^2/(2*dx^2)*(u[i+1,j,n]+u[i-1,j,n]+u[i,j+1,n]+u[i,j-1,n]-4*u[i,j,n])"
)
LAX_WENDROFF_2D = NO_CROSS_TERM + " + dt^2/(4*dx^2)*(u[i+1,j+1,n]+u[i-1,j-1,n]-u[i+1,j-1,n]-u[i-1,j+1,n])"


def lax_wendroff(a, b):
    """For u_t + a·u_x + b·v_x = 0, and the same with u and v exchanged."""
    return ";".join(
        f"{u}[j,n+1] = {u}[j,n] - dt*(({a})*D_0 {u}[j,n] + ({b})*D_0 {v}[j,n])"
        f" + dt^2/(2*dx^2)*((({a})^2+({b})^2)*δ² {u}[j,n] + 2*({a})*({b})*δ² {v}[j,n])"
        for u, v in ("uv", "vu")
    )


def maccormack(a, b):
    return ";".join(
        f"s{u}[j] = {u}[j,n] - dt*(({a})*D_+ {u}[j,n] + ({b})*D_+ {v}[j,n]);"
        f"{u}[j,n+1] = ({u}[j,n] + s{u}[j] - dt*(({a})*D_- s{u}[j] + ({b})*D_- s{v}[j]))/2"
        for u, v in ("uv", "vu")
    )


def diffusion(axis, value):
    return f"delta_{axis}^2 {value}/dx^2"


def advection(axis, value):
    return f"(-D_{{0{axis}}} {value})"


_LEVELS = ["u[i,j,k,n]", "a[i,j,k]", "b[i,j,k]", "u[i,j,k,n+1]"]
NAIVE_ADI = ";".join(
    f"{new} = {old} + dt/3*({'+'.join(diffusion(axis, new if axis == own else old) for axis in 'xyz')})"
    for own, (old, new) in zip("xyz", pairwise(_LEVELS), strict=True)
)


def douglas(operator):
    first, levels = _LEVELS[0], ["e[i,j,k]", *_LEVELS[1:]]
    stages = (
        f"{new} = {old} + dt/2*({operator(axis, new)} - {operator(axis, first)})"
        for axis, (old, new) in zip("xyz", pairwise(levels), strict=True)
    )
    return ";".join([f"e[i,j,k] = {first} + dt*({'+'.join(operator(axis, first) for axis in 'xyz')})", *stages])


def c_grid_step(old, new, order="uv"):
    """Shallow water with f = 1/10. `old` and `new` make a grid value from a name and its indices in space."""
    for_u, for_v = (new, old) if order == "uv" else (old, new)
    u_mean = "+".join(for_u("u", f"{a},{b}") for a, b in product(("i+1/2", "i-1/2"), ("j", "j+1")))
    v_mean = "+".join(for_v("v", f"{a},{b}") for a, b in product(("i", "i+1"), ("j+1/2", "j-1/2")))
    return (
        f"{new('h', 'i,j')} = {old('h', 'i,j')} - dt/dx*({old('u', 'i+1/2,j')}-{old('u', 'i-1/2,j')}"
        f"+{old('v', 'i,j+1/2')}-{old('v', 'i,j-1/2')});"
        f"{new('u', 'i+1/2,j')} = {old('u', 'i+1/2,j')} - dt/dx*({new('h', 'i+1,j')}-{new('h', 'i,j')})"
        f" + dt/40*({v_mean});"
        f"{new('v', 'i,j+1/2')} = {old('v', 'i,j+1/2')} - dt/dx*({new('h', 'i,j+1')}-{new('h', 'i,j')})"
        f" - dt/40*({u_mean})"
    )


def _now(name, place):
    return f"{name}[{place},n]"


def _stage(name, place):
    return f"{name}s[{place}]"


def _next(name, place):
    return f"{name}[{place},n+1]"


C_GRID = c_grid_step(_now, _next)
ALTERNATING_C_GRID = f"{c_grid_step(_now, _stage)};{c_grid_step(_stage, _next, 'vu')}"


def built(text, *method, **values):
    """Typed text; or a PDE, a stencil and a stepper."""
    if method:
        return fd.scheme(pde=text, space=method[0], stepper=method[1], **values)
    return fd.scheme(text, **values)
