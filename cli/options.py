"""The options that commands share. Values stay text here; the library reads and checks them."""

from typing import Annotated, Any

from typer import Argument, Option

from ..core.errors import choose
from ..core.limits import FORMATS


def _option(flag: str, metavar: str, text: str, **settings: Any) -> Any:
    return Option(*flag.split(), metavar=metavar, help=text, show_default=False, **settings)


def _known_format(name: str) -> str:
    """Checked early, since the library would refuse it only after the work."""
    return choose("format", name, FORMATS)


_SCHEME = "A name (see `fdscope schemes`), an equation in u[j+a,n+b], or a TOML file."
SchemeText = Annotated[str | None, Argument(metavar="[SCHEME]", help=_SCHEME, show_default=False)]
SchemeTexts = Annotated[list[str] | None, Argument(metavar="[SCHEME]...", help=_SCHEME, show_default=False)]
P = Annotated[str | None, _option("-p --p", "P", "For forward, backward, central: the derivative is 2P+1.")]
Theta = Annotated[str | None, _option("--theta", "THETA", "0 is explicit, 1 implicit.")]
Set = Annotated[list[str] | None, _option("--set", "NAME=VALUE", "A parameter's value; repeats.")]
Pde = Annotated[str | None, _option("--pde", "PDE", "The PDE to discretise, or the one that SCHEME is meant for.")]
Space = Annotated[str | None, _option("--space", "STENCIL", "upwindK, centralK, or offsets as in --space=-1,0,1.")]
_STEPPERS = "euler, backward-euler, crank-nicolson, theta, rk2 to rk7, leapfrog, ab2, ab3 or bdf2."
Stepper = Annotated[str | None, _option("--stepper", "NAME", _STEPPERS)]
Format = Annotated[str, _option("--format", "FORMAT", "text, json, csv, markdown or latex.", callback=_known_format)]
Dx = Annotated[str | None, _option("--dx", "H", "The cell width.")]
Budget = Annotated[str, _option("--budget", "SECONDS", "Time for one exact stability analysis.")]

Initial = Annotated[str | None, _option("--initial", "DATA", "An expression in x, or a file of cell averages.")]
Length = Annotated[str | None, _option("--length", "L", "The period of the domain.")]
Origin = Annotated[str | None, _option("--origin", "X0", "The domain's left end; 0 by default.")]
Dt = Annotated[str | None, _option("--dt", "EXPR", "A number, or an expression in dx such as dx^3/4.")]
Time = Annotated[str | None, _option("--time", "T", "Take floor(T/dt) steps.")]
Steps = Annotated[str | None, _option("--steps", "N", "Take N steps.")]
FitDt = Annotated[bool, Option("--fit-dt", help="Shrink dt to end on T.")]
Samples = Annotated[bool, Option("--samples", help="Files hold point values, not cell averages.")]
Velocity = Annotated[str | None, _option("--velocity", "DATA", "u_t at time 0, for second order in time.")]
Threads = Annotated[str | None, _option("--threads", "N", "Threads to use; the result is the same for any.")]
Cells = Annotated[str | None, _option("--cells", "J", "The number of cells.")]
Grids = Annotated[str | None, _option("--cells", "J[,J...]", "The number of cells, or of each grid's cells.")]
Reference = Annotated[str | None, _option("--reference", "KIND", "exact (default), or refined: twice the cells.")]
Norm = Annotated[str | None, _option("--norm", "KIND", "final (default), or sup over the steps.")]
Ps = Annotated[list[str] | None, _option("-p --p", "P[,P...]", "Values of p; general by default.")]
