"""A short way to build the schemes that many tests use."""

import fdscope as fd


def lines(space, stepper, pde="u_t + u_x = 0", **values):
    return fd.scheme(pde=pde, space=space, stepper=stepper, **values)
