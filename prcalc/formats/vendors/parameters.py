"""A spectrometer's parameters by name, whichever vendor's file holds them."""

from abc import ABC, abstractmethod

from prcalc.errors import PrcalcError
from prcalc.model.recording import parameter_number


class NamedParameters(ABC):
    @abstractmethod
    def values(self, name: str) -> list[str] | None:
        """All elements of a parameter as text, or None if there is no such parameter."""

    def word(self, name: str) -> str:
        return (self.values(name) or [""])[0].strip()

    def is_aqueous(self, solvent: str) -> bool | None:
        """By the parameter that names the solvent; None if it does not."""
        word = self.word(solvent).upper()
        return None if word in ("", "NONE", "OFF") else any(part in word for part in ("H2O", "D2O", "WATER"))

    def number(self, name: str, default: float | None = None) -> float:
        if word := self.word(name):
            return parameter_number(word, name)
        if default is None:
            raise PrcalcError(f"has no parameter {name}; copy the directory again")
        return default
