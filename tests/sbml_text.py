"""Writes small SBML models for the tests, from formulas in libSBML's infix notation."""

import libsbml


def sbml(*, species=(), parameters=(), rules=(), initial=(), reactions=(), size=1):
    """The first four map ids to values or formulas. A reaction is (reactant, product, rate). All lies in `V`."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()

    def add(element, **attributes):
        for name, value in attributes.items():
            getattr(element, f"set{name}")(libsbml.parseL3Formula(value) if name == "Math" else value)
        return element

    add(model.createCompartment(), Id="V", Size=size, SpatialDimensions=3, Constant=True)
    reacting = {name for reaction in reactions for name in reaction[:2]}
    for name, value in dict(species).items():
        kind = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": name not in reacting}
        add(model.createSpecies(), Id=name, Compartment="V", InitialConcentration=value, **kind)
    for name, value in (dict.fromkeys([*dict(rules), *dict(initial)], 0) | dict(parameters)).items():
        add(model.createParameter(), Id=name, Value=value, Constant=name not in rules)
    for name, formula in dict(rules).items():
        add(model.createAssignmentRule(), Variable=name, Math=formula)
    for name, formula in dict(initial).items():
        add(model.createInitialAssignment(), Symbol=name, Math=formula)
    for number, (reactant, product, rate) in enumerate(reactions):
        reaction = add(model.createReaction(), Id=f"r{number}", Reversible=False)
        for name, create in ((reactant, reaction.createReactant), (product, reaction.createProduct)):
            if name:
                add(create(), Species=name, Stoichiometry=1, Constant=True)
        add(reaction.createKineticLaw(), Math=rate)
    return libsbml.writeSBMLToString(document)
