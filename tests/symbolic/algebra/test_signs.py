import random

import pytest
import sympy as sp
from fdscope.core.budget import UNLIMITED
from fdscope.symbolic.algebra.bivariate import eliminate, goes_negative, has_zero, univariate
from fdscope.symbolic.algebra.polynomials import Q, Ring, ZPoly
from fdscope.symbolic.algebra.real_roots import roots


def test_real_algebra_against_sympy():
    s, t = sp.symbols("s t")
    ring = Ring([], (s, t))
    f, g = t * s**3 - 2 * s + t**2 - 1, s**2 - t * s + 3
    found = eliminate(ring.poly(f), ring.poly(g), 0, UNLIMITED)
    expected = univariate(ring.poly(sp.resultant(f, g, s)), 1)
    assert found / found.leading_coefficient() == expected / expected.leading_coefficient()
    (root,) = roots([ZPoly([-2, 0, 1])], Q(0))
    touching = ring.poly(sp.expand((2 * s - t) ** 2).subs(t**2, 2))
    tiny = Q(1, 10**60)
    assert [has_zero(touching + k * tiny, root, UNLIMITED) for k in (-1, 0, 1)] == [True, True, False]
    assert [goes_negative(touching + k * tiny, root, UNLIMITED) for k in (-1, 0, 1)] == [True, False, False]


@pytest.mark.parametrize("seed", range(30))
def test_interpolated_resultants_against_flint(seed):
    rng, context = random.Random(seed), Ring([], sp.symbols("s t")).context
    terms = [{(rng.randrange(6), rng.randrange(6)): rng.randint(1, 9) for _ in range(4)} for _ in range(2)]
    f, g = (context.from_dict(one | {(6, rng.randrange(6)): -1, (0, rng.randrange(6)): 2}) for one in terms)
    for other in (g, f.derivative(0)):
        found, expected = eliminate(f, other, 0, UNLIMITED), univariate(f.resultant(other, 0), 1)
        quotient, rest = divmod(expected, found)
        assert (rest, sum(c != 0 for c in quotient.coeffs())) == (0, 1)
