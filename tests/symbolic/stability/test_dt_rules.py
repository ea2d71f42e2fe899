import fdscope as fd
import pytest
from building import lines


@pytest.mark.parametrize(
    ("kind", "p", "theta", "rule", "strict", "weak"),
    [
        ("forward", 1, 0, "dx^3/4", True, True),
        ("forward", 1, 0, "dx^3/3.99", False, False),
        ("forward", 1, 0, "dx^3/4 + dx^4", False, False),
        ("forward", 1, 0, "dx^3/4 + dx^6", False, True),
        ("forward", 1, 0, "dx^3.5", True, True),
        ("forward", 0, 1, "dx^2", False, False),
        ("forward", 0, "1/2", "sqrt(dx)", False, True),
        ("forward", 0, "1/2", "dx^(2/3)", False, False),
        ("forward", 2, 1, "dx", False, True),
        ("backward", 1, 1, "dx^1.5", False, True),
        ("backward", 1, 1, "dx^2", False, False),
        ("central", 0, 0, "1000*dx^2", False, True),
        ("central", 0, 0, "dx^1.9", False, False),
        ("central", 1, "1/4", "dx^6", False, True),
        ("central", 1, "1/2", "dx", True, True),
    ],
)
def test_both_notions_along_a_rule(kind, p, theta, rule, strict, weak):
    found = fd.analyze(fd.scheme(kind, p=p, theta=theta), dt=rule).along_rule
    assert (found["strict"], found["lax_richtmyer"]) == (strict, weak)


def test_a_growing_equation_is_stable_only_in_the_weaker_sense():
    found = fd.analyze(lines("central2", "euler", "u_t = u_xx + 50*u"), dx=0.1, dt="dx^2/2")
    assert (found.stable_dt, found.along_rule["lax_richtmyer"]) == ((), True)
