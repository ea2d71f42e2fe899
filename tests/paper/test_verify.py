from dataclasses import replace

import fdscope as fd
import pytest
import sympy as sp
from fdscope.paper.statements import C, Statements, delta, dx, ell, gap, m, p, t, theta, xi
from fdscope.paper.verdicts import check

TRUE = Statements()


def test_everything_is_proved_but_the_errata_and_the_measurements():
    result = fd.verify()
    others = {claim["id"]: claim["verdict"] for claim in result.claims if claim["verdict"] != "proved"}
    assert others == {
        "table1.forward.even.definition2": "refuted",
        "table1.backward.odd.definition2": "refuted",
        "tables2and3": "checked",
        "table3.p2.800": "refuted",
    }
    assert result.passed
    assert len(result.claims) == 32
    # 2/27, and (3/5)^(3/2)/5.
    assert all(figure in result.format() for figure in ("0.0741·dx", "0.0930·dx", "3.878e-02"))


def entry(field, key, value):
    old = getattr(TRUE, field)
    return {field: {**old, key: value} if isinstance(old, dict) else (*old[:key], value, *old[key + 1 :])}


def term(kind, index, value):
    old = TRUE.proposition1[kind]
    return entry("proposition1", kind, (*old[:index], value, *old[index + 1 :]))


FALSE = [
    ("lemma1.below", {"lemma1_below": sp.S.One}),
    ("lemma1.equal", {"lemma1_equal": -sp.factorial(ell)}),
    ("lemma1.above", {"lemma1_above": -TRUE.lemma1_above}),
    ("lemma1.above", {"lemma1_above": 3 * TRUE.lemma1_above, "lemma1_interval": (sp.S.Half / 2, p + 1)}),
    ("lemma1.above", {"lemma1_interval": (-p, sp.S.One)}),
    ("lemma2", {"lemma2": -TRUE.lemma2}),
    ("lemma2", {"lemma2": TRUE.lemma2 * sp.sin(sp.pi * xi)}),
    ("lemma2", {"lemma2": TRUE.lemma2 * 2**p}),
    ("amplification.forward", entry("amplification", "forward", TRUE.amplification["backward"])),
    (
        "amplification.backward",
        entry("amplification", "backward", TRUE.amplification["backward"].subs(dx, dx**2)),
    ),
    (
        "amplification.central",
        entry("amplification", "central", TRUE.amplification["central"].subs(theta, theta / 2)),
    ),
    ("remark1", {"remark1": sp.exp(-t)}),
    ("proposition1.forward", term("forward", 0, (theta - sp.S.Half, 1, 0, 4 * p + 2))),
    ("proposition1.backward", term("backward", 1, (-sp.S.Half, 0, 2, 2 * p + 3))),
    ("proposition1.central", term("central", 1, (sp.Rational(1, 6), 0, 2, 2 * p + 3))),
    ("table1.forward.p0", entry("table1", ("forward", "p0"), dx)),
    ("table1.forward.odd", entry("table1", ("forward", "odd"), dx ** (2 * p) / 4**p)),
    ("table1.forward.odd", entry("table1", ("forward", "odd"), None)),
    ("table1.backward.even", entry("table1", ("backward", "even"), dx ** (2 * p + 1) / 5**p)),
    ("table1.backward.odd", entry("table1", ("backward", "odd"), dx ** (2 * p + 1) / 4**p)),
    ("table1.central.p0", entry("table1", ("central", "p0"), 3 * C * dx**2)),
    ("table1.central.odd", entry("table1", ("central", "odd"), 2 * C * dx ** (4 * p + 1) / 16**p)),
    ("table1.central.sharp", {"central_constant": 16**p}),
    ("mollifier", {"chi": (sp.Rational(3, 4), sp.S.One)}),
    ("lemma3.distance", {"lemma3_distance": delta ** (gap + 1)}),
    ("lemma3.distance", {"lemma3_distance": (delta / 2) ** gap}),
    ("lemma3.growth", {"lemma3_growth": delta**gap}),
    ("theorem1", entry("theorem1", 3, sp.S(3))),
    ("proposition3", entry("proposition3", 0, sp.Min(m, 4 * p + 2) / (4 * p + 1))),
    ("theorem2", entry("theorem2", 2, -TRUE.theorem2[2])),
    ("table4", entry("table4", 1, TRUE.table4[1] / 2)),
]


@pytest.mark.parametrize(("name", "changes"), FALSE)
def test_falsified_claims_are_refuted(name, changes):
    result = check(replace(TRUE, **changes), [name])
    assert (result.claims[0]["verdict"], result.passed) == ("refuted", False)
    assert str(result.claims[0]["counterexample"])


@pytest.mark.parametrize(("name", "changes"), FALSE)
def test_no_proof_goes_through_for_a_falsified_claim(name, changes, monkeypatch):
    """With the search switched off, the proof alone must not be fooled."""
    from fdscope.paper.proof import Claim

    judge = Claim.judge
    monkeypatch.setattr(Claim, "judge", lambda claim: judge(replace(claim, search=list)))
    assert check(replace(TRUE, **changes), [name]).claims[0]["verdict"] == "checked"


def test_a_claim_that_fails_only_beyond_the_search_is_merely_checked():
    late = sp.prod(p - k for k in range(13))
    (claim,) = check(replace(TRUE, lemma1_below=late), ["lemma1.below"]).claims
    assert (claim["verdict"], claim["scope"]) == ("checked", "p ≤ 12, exactly")


def test_stability_table():
    general = {(row["scheme"], row["p"]): str(row["strict"]) for row in fd.stability_table().rows}
    assert len(general) == 9
    assert general["forward", "p = 0"] == "dt·(1 - 2·theta) ≤ -dx"
    assert general["forward", "even p ≥ 2"] == general["backward", "odd p"] == "never"
    assert str(fd.stability_table([1]).rows[2]["lax_richtmyer"]) == "dt·(1 - 2·theta) ≤ 8·C·dx^6/27"
    rows = fd.stability_table([1], [0, 1], dt="dx").rows
    verdicts = [(row["rule_strict"], row["rule_lax_richtmyer"]) for row in rows]
    assert verdicts == [
        (False, False),
        (True, True),
        (False, False),
        (False, True),
        (False, False),
        (True, True),
    ]


def test_rates_table_gives_the_theoretical_rows_of_table_3():
    rows = [row for row in fd.rates_table([0, 1, 2], "5/2").rows if row["theta"] != "1/2" and not row["note"]]
    orders = {row["p"]: min(row["time_order"], row["space_order"]) for row in rows if row["scheme"] != "central"}
    assert orders == {0: 1, 1: sp.Rational(5, 12), 2: sp.Rational(1, 4)}
