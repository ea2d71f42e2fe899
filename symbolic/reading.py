"""`scheme`: build what the user wrote, and then settle what they meant by it. Each choice leaves a note."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy as sp

from ..core.errors import InputError, shorten
from .accuracy.consistency import Consistency, consistency, missing_steps
from .accuracy.meanings import meanings
from .accuracy.rounding import Rebuild, restore
from .notation.decimals import TRUSTED, decimals_in, digits_and_places, slack, with_decimals
from .notation.values import Value, with_values
from .schemes.build import Recipe, SchemeLike, build, is_named, read_recipe
from .schemes.lines import averaged
from .schemes.model import (
    Scheme,
    columns,
    entries,
    from_entries,
    is_semi_discrete,
    labelled,
    provenance,
    with_symbols,
)
from .schemes.pde import Pde
from .schemes.steppers import as_polynomial, as_scheme, read_stepper, stability_function
from .stability.stable_sets import holds_at, square_cells

_GROWTH = Pde.scalar({(1, 0): sp.S.One, (0, 0): sp.S.NegativeOne})


def scheme(
    source: SchemeLike | None = None,
    /,
    *,
    pde: str | None = None,
    space: Any = None,
    stepper: Any = None,
    implicit: str | None = None,
    about: Mapping[str, Value] | str | None = None,
    parameters: Mapping[str, Value] | None = None,
    exact_decimals: bool = False,
    **values: Value,
) -> Scheme:
    """Build a scheme from a name, an equation, a TOML file, or `pde`, `space` and `stepper`.

    Parameters take their values as keywords, or in `parameters` where Python reserves the name.
    One without a value stays a symbol. Beside a `source`, `pde` is the equation that is meant.
    `implicit` names the terms that an implicit–explicit stepper takes implicitly. With no stepper, the scheme is
    semi-discrete. `about` is the constant state at which a nonlinear scheme or PDE is linearised, as in "u=U".
    Decimals that miss an order condition by their own rounding are restored, unless `exact_decimals`.

    >>> scheme("forward", p=1, theta="1/2")
    <Scheme forward, p = 1, theta = 1/2>
    >>> scheme("u[j,n+1] = u[j,n] - dt/dx*(u[j,n] - u[j-1,n])") == scheme("upwind", a=1)
    True
    >>> scheme(pde="u_t + u_x = 0", space="upwind5", stepper="rk3").levels
    2
    """
    values = {**(parameters or {}), **values}
    if isinstance(source, Scheme):
        source = _with_its_steps(provenance(source).as_typed or source) if exact_decimals else source
        if not values and pde is space is stepper is implicit is None:
            return source
        if (unnamed := provenance(source).unnamed) is not None and set(values) & (
            set(unnamed.parameters) - set(source.parameters)
        ):
            source = unnamed
    recipe = Recipe(
        source=source, pde=pde, space=space, stepper=stepper, implicit=implicit, about=_state(about), values=values
    )
    built = _as_meant(read_recipe(recipe), exact_decimals=exact_decimals)
    if about and not any("linearised" in note for note in provenance(built).notes):
        built = _noted(built, "it is linear, so --about changes nothing")
    return _with_its_steps(built)


def _state(about: Mapping[str, Value] | str | None) -> Mapping[str, Value]:
    if not isinstance(about, str):
        return about or {}
    pairs = [part.partition("=") for part in re.split(r"[,;](?=\s*\w+\s*=)", about)]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"--about takes NAME=VALUE, as in u=U, not '{shorten(about)}'")
    return {name.strip(): value for name, _, value in pairs}


def _with_its_steps(built: Scheme) -> Scheme:
    """Names such as h and k are the steps, if the scheme has no others and then solves a PDE."""
    missing = [] if is_semi_discrete(built) else missing_steps(built)
    values = {name: step for name, step in (meanings(built) if missing else {}).items() if step in missing}
    if not missing or len(values) < len(missing):
        return built
    named = with_symbols(built, {sp.Symbol(name): step for name, step in values.items()})
    note = ", and ".join(f"{name} is read as {step}" for name, step in values.items())
    return _noted(named, note, like=built, values=(*provenance(built).values, *values.items()), unnamed=built)


def _as_meant(recipe: Recipe, *, exact_decimals: bool) -> Scheme:
    typed = build(recipe)
    if exact_decimals or is_named(recipe):
        return _in_its_direction(typed)
    restored, recipe = (
        typed,
        replace(recipe, source=provenance(typed).code or recipe.source) if isinstance(recipe.source, str) else recipe,
    )
    if recipe.source is not None:
        own = {} if recipe.stepper is None else read_stepper(recipe.stepper).parameters
        bare = replace(recipe, stepper=None, values={k: v for k, v in recipe.values.items() if k not in own})
        restored = _restored(bare, typed if recipe.stepper is None else build(bare))
    if recipe.stepper is not None:
        stepped = (
            recipe
            if recipe.source is None
            else replace(
                recipe,
                source=restored,
                pde=None,
                values={k: v for k, v in recipe.values.items() if k in read_stepper(recipe.stepper).parameters},
            )
        )
        restored = _with_stepper_restored(stepped, typed if recipe.source is None else build(stepped))
    if restored != typed:
        restored = _noted(restored, as_typed=_in_its_direction(typed))
    return _in_its_direction(restored)


def _noted(built: Scheme, *notes: str, like: Scheme | None = None, **changes: Any) -> Scheme:
    """`built` with more notes, and with the name and the provenance of `like`."""
    like, changes = like or built, {"stepper": provenance(built).stepper} | changes
    return labelled(built, like.name, replace(provenance(like), notes=(*provenance(like).notes, *notes), **changes))


def _accuracy(built: Scheme, *, stepper: bool) -> str:
    consistent = consistency(averaged(built) if is_semi_discrete(built) else built)
    if not isinstance(consistent, Consistency):
        return "consistent with no PDE"
    if stepper:
        return f"of order {consistent.order['time']}" if consistent.pde.same_as(_GROWTH) else "inconsistent"
    rows = tuple(tuple((key, sp.N(c, 12) if len(str(c)) > 12 else c) for key, c in row) for row in consistent.pde.rows)
    orders = " and ".join(
        f"{order or 'exact'} in {axis}"
        for axis, order in consistent.order.items()
        if axis == "space" or not is_semi_discrete(built)
    )
    return f"of order {orders} for {Pde(rows, consistent.pde.unknowns)}"


def _nearest(
    typed: Scheme, rebuild: Rebuild, numbers: Iterable[Fraction], meant: Pde | None, also: Mapping[Fraction, Fraction]
) -> tuple[Scheme, list[str]]:
    """The scheme to analyse, and what to say of its rounding. `also` is slack that no decimals show."""
    stepper = meant is _GROWTH
    what, notes = "tableau" if stepper else "scheme", []
    many, few = ({**slack(numbers, few_digits=few_digits), **also} for few_digits in (False, True))
    chosen = typed
    if restored := restore(typed, rebuild, many, meant):
        chosen, (before, after) = restored.scheme, (_accuracy(s, stepper=stepper) for s in (typed, restored.scheme))
        gain = "has the symmetries that it missed" if before == after else f"is {after}"
        notes.append(
            f"the decimals look rounded, and were restored: the {what} analysed {gain}, and its coefficients differ "
            f"by at most {restored.moved:.0e}, relatively. As typed it is {before}; --exact-decimals keeps it so"
        )
    if few != many and (guess := restore(typed, rebuild, few, meant)):
        before, after = (_accuracy(s, stepper=stepper) for s in (chosen, guess.scheme))
        if before != after:
            notes.append(
                f"the {what} is {before}, and rounding is the likely cause: it misses by {guess.moved:.0e}, "
                f"relatively, one that is {after}. So few digits are kept as typed; give fractions, or six digits"
            )
    return chosen, notes


def _restored(recipe: Recipe, typed: Scheme) -> Scheme:
    def rebuild(moved: Mapping[Fraction, Fraction]) -> Scheme:
        values = {name: with_decimals(value, moved) for name, value in recipe.values.items()}
        return build(replace(recipe, source=with_decimals(recipe.source, moved), values=values))

    numbers = set().union(*map(decimals_in, (recipe.source, *recipe.values.values())))
    chosen, notes = _nearest(typed, rebuild, numbers, provenance(typed).meant, {})
    return _noted(chosen, *notes, like=typed)


def _with_stepper_restored(recipe: Recipe, typed: Scheme) -> Scheme:
    stepper = read_stepper(recipe.stepper)
    if stepper.tableau is None:
        return typed
    values = dict(provenance(typed).values)
    tableau = stepper.tableau.applyfunc(lambda entry: with_values(entry, values))

    def sizes() -> set[Fraction]:
        return {abs(Fraction(entry.p, entry.q)) for entry in tableau if entry.is_Rational}

    # Some published tableaux are long fractions that only approximate the method's own irrational numbers.
    long = {v for v in sizes() if v.numerator * v.denominator > 10**12 and digits_and_places(v) is None}
    if long or slack(sizes()):  # beside rounded entries, exact roots are of no use
        tableau = tableau.applyfunc(lambda e: sp.Rational(str(e.evalf(30))) if e.is_irrational else e)

    def rebuild(moved: Mapping[Fraction, Fraction]) -> Scheme:
        signed = {sp.Rational(sign * old): sp.Rational(sign * new) for old, new in moved.items() for sign in (1, -1)}
        return as_scheme(stability_function(tableau.applyfunc(lambda entry: signed.get(entry, entry))))

    if not (long or slack(sizes(), few_digits=True)):
        return typed
    as_typed = rebuild({})
    chosen, notes = _nearest(as_typed, rebuild, sizes(), _GROWTH, {value: value * TRUSTED for value in long})
    if chosen == as_typed:
        return _noted(typed, *notes)
    return _noted(build(replace(recipe, stepper=replace(stepper, polynomial=as_polynomial(chosen)))), *notes)


def _ill_posed(built: Scheme) -> bool:
    """Whether it marches a diffusion the wrong way."""
    consistent = consistency(built)
    if isinstance(consistent, Consistency):
        return consistent.pde.amplifies_short_waves
    table = built.coefficients
    symmetric = all(table.get((level, *(-a for a in offsets))) == c for (level, *offsets), c in table.items())
    small = dict.fromkeys(map(sp.Symbol, built.parameters), sp.Rational(1, 1000))
    return symmetric and not holds_at(with_symbols(built, small), square_cells(sp.S.One), sp.Rational(1, 1000))


def _in_its_direction(built: Scheme) -> Scheme:
    """A scheme whose left side is its earliest level marches backward, unless only forward makes sense."""
    written = provenance(built).written
    if written is None or not written.earliest_on_the_left:
        return built
    mirrored = from_entries({(0, 0, -key[2], *key[3:]): c for key, c in entries(built).items()}, columns(built))
    if mirrored == built:
        return built
    forward_fails, backward_fails = _ill_posed(built), _ill_posed(mirrored)
    if forward_fails == backward_fails and written.solved_on_the_right:
        return built
    if backward_fails and not forward_fails:
        note = "the left side is the earliest level, but marching backward would be ill-posed, so it marches forward"
        return _noted(built, note, written=None)
    meant, consistent = provenance(built).meant, consistency(mirrored)
    if meant is not None and not (isinstance(consistent, Consistency) and consistent.pde.same_as(meant)):
        meant = meant.reversed_in_time()
    note = (
        "the left side is the earliest level, so the scheme marches backward in time, and t and n count backward "
        "here; to march forward, put the latest level on the left"
    )
    return _noted(mirrored, note, like=built, meant=meant, written=None)
