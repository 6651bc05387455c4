"""The methods by name. Each is the class `METHOD` of its module, which is imported when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING

from prcalc.errors import OptionError, suggest

if TYPE_CHECKING:
    from prcalc.methods.protocol import Method

_REGISTRY = {
    "lv": ("formulas.lv", "lowest value"),
    "bp": ("formulas.bp", "additive backprojection"),
    "hblv": ("formulas.hblv", "hybrid backprojection/lowest value"),
    "hist": ("formulas.hist", "histogram maximum"),
    "fbp": ("formulas.fbp", "filtered backprojection"),
    "map": ("pixels.map", "penalised least squares"),
    "maxent": ("pixels.maxent", "maximum entropy"),
    "rjmcmc": ("sampling.rjmcmc.method", "reversible-jump sampling of peaks"),
    "gibbs": ("sampling.gibbs.method", "blocked Gibbs sampling of pixels"),
    "fit": ("fitted.method", "fitted peaks plus the residual"),
    "ist": ("ist.method", "iterative soft thresholding"),
}
METHODS = {name: title for name, (_, title) in _REGISTRY.items()}


def load(name: str) -> "type[Method]":
    if name not in METHODS:
        raise OptionError(f"no method '{name}'; {suggest(name, METHODS)}")
    method: type[Method] = import_module(f"prcalc.methods.{_REGISTRY[name][0]}").METHOD
    return method
