"""The usual families of priors, by the arguments that papers give them, as distributions of `scipy.stats`."""

import math
from collections.abc import Callable
from inspect import signature
from typing import Any

from campusscreen.errors import suggest
from campusscreen.schema import show
from campusscreen.wording import join

Arguments = dict[str, float]


def _lognormal(mean: float, sd: float) -> Arguments:
    variance = math.log1p((sd / mean) ** 2)
    return {"s": math.sqrt(variance), "scale": mean * math.exp(-variance / 2)}


def _beta(mean: float, sd: float) -> Arguments:
    size = mean * (1 - mean) / sd**2 - 1
    return {"a": mean * size, "b": (1 - mean) * size}


# scipy's name for each, and the ways in which it can be stated.
_USUAL: dict[str, tuple[str, list[Callable[..., Arguments]]]] = {
    "normal": ("norm", [lambda mean, sd: {"loc": mean, "scale": sd}]),
    "halfnormal": ("halfnorm", [lambda sd: {"scale": sd}]),
    "lognormal": ("lognorm", [_lognormal, lambda meanlog, sdlog: {"s": sdlog, "scale": math.exp(meanlog)}]),
    "gamma": (
        "gamma",
        [
            lambda mean, sd: {"a": (mean / sd) ** 2, "scale": sd**2 / mean},
            lambda shape, rate: {"a": shape, "scale": 1 / rate},
            lambda shape, scale: {"a": shape, "scale": scale},
        ],
    ),
    "beta": ("beta", [_beta, lambda alpha, beta: {"a": alpha, "b": beta}]),
    "exponential": ("expon", [lambda mean: {"scale": mean}, lambda rate: {"scale": 1 / rate}]),
    "weibull": ("weibull_min", [lambda shape, scale: {"c": shape, "scale": scale}]),
}


def in_scipy(family: str, given: Arguments) -> tuple[str, Arguments]:
    """Return scipy's name and arguments for one of the usual families, or for one that is given in scipy's terms."""
    from scipy import stats  # slow to import, and seldom needed

    name, forms = _USUAL.get(family, (family, []))
    if not isinstance(kind := getattr(stats, name, None), stats.rv_continuous):
        raise ValueError(f"{show(family)} is no continuous family, here or in scipy.stats. {suggest(family, _USUAL)}")
    form = next((one for one in forms if signature(one).parameters.keys() == given.keys()), None)
    shapes = _shapes(kind)
    if form is None and not (name == family and {*shapes} <= given.keys() <= {*shapes, "loc", "scale"}):
        ways = [join(signature(one).parameters) for one in forms] or [join([*shapes, "loc", "scale"])]
        raise ValueError(f"a {family} prior takes {', or '.join(ways)}. Found {join(given) or 'none of them'}.")
    try:
        arguments = form(**given) if form else given
        is_possible = given.get("sd", 1) > 0 and not math.isnan(kind(**arguments).support()[0])
    except (ArithmeticError, ValueError):
        is_possible = False
    if not is_possible:
        raise ValueError(f"no {family} distribution has {join(f'{key} = {one:g}' for key, one in given.items())}.")
    return name, arguments


def is_frozen(value: object) -> bool:
    return type(value).__module__.startswith("scipy.stats") and hasattr(value, "kwds")


def spelt_out(frozen: Any) -> dict[str, Any]:
    """Return a frozen distribution as a study file would state it."""
    from scipy import stats

    kind: Any = frozen.dist
    # A class of the user's own may go by any name.
    is_scipys = type(kind) is type(getattr(stats, kind.name, None))
    name = kind.name if is_scipys else f"your {type(kind).__name__}"
    return {"family": name, **dict(zip([*_shapes(kind), "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}


def _shapes(kind: Any) -> list[str]:
    return (kind.shapes or "").replace(",", " ").split()
