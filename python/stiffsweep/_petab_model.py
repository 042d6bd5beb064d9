"""Finds out what a PEtab problem needs to know about the ids of its SBML model."""

from __future__ import annotations

import re
from typing import Any

import libsbml

from . import _core
from ._model import Model


def _names_in(math: Any) -> set[str]:
    names, pending = set(), [] if math is None else [math]
    while pending:
        node = pending.pop()
        pending += [node.getChild(i) for i in range(node.getNumChildren())]
        if node.getType() == libsbml.AST_NAME:
            names.add(node.getName())
    return names


class SbmlModel:
    """A model, together with libSBML's view of it."""

    def __init__(self, text: str) -> None:
        self.model = Model.from_text(text)
        # The XML declaration is removed, since it may name the encoding that the file had before it was decoded.
        self._document = libsbml.readSBMLFromString(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
        sbml = self._sbml = self._document.getModel()
        if sbml is None:
            raise _core.InputError("the model of a PEtab problem must be SBML")
        lists = (sbml.getListOfSpecies(), sbml.getListOfParameters(), sbml.getListOfCompartments())
        self.ids: set[str] = {x.getId() for elements in (*lists, sbml.getListOfReactions()) for x in elements}
        """The ids that have a value in the model."""
        self.carried = self._carried_ids()
        """The ids whose values a pre-equilibration hands on to the simulation that follows it."""

    def constant(self, name: str) -> float:
        """Returns the value of an id that a cell of a table names. It must be a parameter with a plain value."""
        parameter = self._sbml.getParameter(name)
        is_plain = parameter is not None and parameter.isSetValue() and self._sbml.getInitialAssignment(name) is None
        if not is_plain or name not in self.model.parameters:
            raise _core.InputError(
                f"a cell names {name!r}, which is not a constant parameter with a number of its own in the model; "
                "a cell holds a number, or the id of a parameter"
            )
        return float(parameter.getValue())

    def _carried_ids(self) -> list[str]:
        """Returns the ids whose values a pre-equilibration hands on.

        These are the species, whatever else rate rules or events change, and the constants whose initial assignments
        read any of those.
        """
        sbml, states = self._sbml, self.model.states
        changed = [rule.getVariable() for rule in sbml.getListOfRules() if rule.isRate()]
        changed += [x.getVariable() for event in sbml.getListOfEvents() for x in event.getListOfEventAssignments()]
        reacting = {
            x.getSpecies() for r in sbml.getListOfReactions() for x in (*r.getListOfReactants(), *r.getListOfProducts())
        }
        parameters = self.model.parameters
        for name in (species.getId() for species in sbml.getListOfSpecies()):
            is_differential = name in reacting and (name in states or f"amount:{name}" in states)
            if is_differential or (f"{name}(0)" in parameters and name not in states):
                changed.append(name)
        # An initial assignment such as A0 := A applies at the very start. So its value is handed on, and not computed
        # again from the steady state.
        of_start = [
            x.getSymbol()
            for x in sbml.getListOfInitialAssignments()
            if x.getSymbol() in parameters and not self._read_by(x.getMath()).isdisjoint(changed)
        ]
        return list(dict.fromkeys(changed + of_start))

    def _read_by(self, math: Any) -> set[str]:
        """Returns the ids that a formula reads, also through assignment rules and the rates of reactions."""
        found: set[str] = set()
        pending = _names_in(math)
        while pending:
            found.add(name := pending.pop())
            reaction = self._sbml.getReaction(name)
            source = self._sbml.getAssignmentRule(name) if reaction is None else reaction.getKineticLaw()
            if source is not None:
                pending |= _names_in(source.getMath()) - found
        return found
