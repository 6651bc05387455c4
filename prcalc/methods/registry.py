"""The methods by name. Method `m` is the class `METHOD` of the module `prcalc.methods.m`, imported when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING

from prcalc.errors import OptionError, suggest

if TYPE_CHECKING:
    from prcalc.methods.protocol import Method

METHODS = {
    "lv": "lowest value",
    "bp": "additive backprojection",
    "hblv": "hybrid backprojection/lowest value",
    "hist": "histogram maximum",
    "fbp": "filtered backprojection",
    "map": "penalised least squares",
    "maxent": "maximum entropy",
    "rjmcmc": "reversible-jump sampling of peaks",
    "gibbs": "blocked Gibbs sampling of pixels",
    "fit": "fitted peaks plus the residual",
}


def load(name: str) -> "type[Method]":
    if name not in METHODS:
        raise OptionError(f"no method '{name}'; {suggest(name, METHODS)}")
    method: type[Method] = import_module(f"prcalc.methods.{name}").METHOD
    return method
