"""Everything in an SBML model that has a value, and what decides that value."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from epidsl.formats.sbml.document import Refusal
from epidsl.formats.sbml.mathml import MathReader
from epidsl.language.syntax import as_name
from epidsl.model.arrays import exact
from epidsl.model.expressions import symbol


@dataclass(eq=False)
class Quantity:
    symbol: Symbol
    element: Any
    description: str = ""
    initial: Expr | None = None
    formula: Expr | None = None
    """From an assignment rule."""
    rate: Expr | None = None
    """From a rate rule."""
    is_set_by_events: bool = False

    @property
    def name(self) -> str:
        return self.symbol.name


@dataclass(frozen=True)
class Holder:
    """Where a species is kept: `size` times its quantity is its amount."""

    quantity: Quantity
    size: Expr


class Quantities:
    """`by_id` has SBML's own, and `added` those that the import needs besides."""

    def __init__(self, model: Any, notes: list[str]) -> None:
        self.model = model
        self.notes = notes
        self.by_id: dict[str, Quantity] = {}
        self.added: list[Quantity] = []
        self.holders: dict[str, Holder] = {}
        elements = list(_named_elements(model))
        self._taken = {element.getId() for element in elements}
        self._local_ids = Counter(
            one.getId() for r in model.getListOfReactions() for one in _local_parameters(r)
        )
        for element in elements:
            self._enter(element)
        self.math = MathReader(model, {sid: quantity.symbol for sid, quantity in self.by_id.items()}, notes)
        self._read_rules()
        for quantity in self.by_id.values():
            if quantity.initial is None and quantity.formula is None:
                quantity.initial = self._declared_value(quantity.element)
        for reaction in model.getListOfReactions():
            self.by_id[reaction.getId()].formula = self._rate_of(reaction)
        for species in model.getListOfSpecies():
            self.holders[species.getId()] = self._holder(species)

    def __iter__(self) -> Iterator[Quantity]:
        yield from (*self.by_id.values(), *self.added)

    def get(self, sid: str, owner: Any) -> Quantity:
        if sid not in self.by_id:
            raise Refusal(f"it names {sid or 'nothing'}, which the model does not define", owner)
        return self.by_id[sid]

    def new_symbol(self, wish: str) -> Symbol:
        name = as_name(wish)
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return symbol(name)

    def size_of(self, species: Any) -> Expr:
        """What a species' quantity is multiplied by to give its amount."""
        compartment = self.get(species.getCompartment(), species)
        if compartment.element.getElementName() != "compartment":
            raise Refusal(f"{species.getCompartment()} is not a compartment", species)
        is_amount = (
            species.getHasOnlySubstanceUnits() or compartment.element.getSpatialDimensionsAsDouble() == 0
        )
        return sympy.S.One if is_amount else compartment.symbol

    def _enter(self, element: Any) -> None:
        sid = element.getId()
        if not sid or sid in self.by_id:
            raise Refusal("its id is missing, or is used twice", element)
        own = symbol(sid) if as_name(sid) == sid else self.new_symbol(sid)
        self.by_id[sid] = Quantity(own, element, _description(element))

    def _read_rules(self) -> None:
        for rule in self.model.getListOfRules():
            quantity = self.get(rule.getVariable(), rule)
            if quantity.formula is not None or quantity.rate is not None:
                raise Refusal("its variable has another rule too", rule)
            if rule.isSetMath():  # Level 3 Version 2 lets a rule say nothing
                value = self.math.number(rule.getMath(), rule)
                quantity.rate, quantity.formula = (value, None) if rule.isRate() else (None, value)
        for assignment in self.model.getListOfInitialAssignments():
            quantity = self.get(assignment.getSymbol(), assignment)
            if quantity.initial is not None:
                raise Refusal("its symbol has another initial assignment too", assignment)
            if assignment.isSetMath():
                quantity.initial = self.math.number(assignment.getMath(), assignment)
        for event in self.model.getListOfEvents():
            for assignment in event.getListOfEventAssignments():
                self.get(assignment.getVariable(), assignment).is_set_by_events = True

    def _declared_value(self, element: Any) -> Expr | None:
        match element.getElementName():
            case "species" if element.isSetInitialAmount():
                return self._number(element.getInitialAmount(), element, 0) / self.size_of(element)
            case "species" if element.isSetInitialConcentration():
                volume = self.get(element.getCompartment(), element).symbol
                return (
                    self._number(element.getInitialConcentration(), element, 0)
                    * volume
                    / self.size_of(element)
                )
            case "species":
                return self._number(math.nan, element, 0)
            case "compartment" if element.getSpatialDimensionsAsDouble() == 0 and not element.isSetSize():
                return sympy.S.One
            case "compartment":
                return self._number(element.getSize() if element.isSetSize() else math.nan, element, 1)
            case "speciesReference":
                return self.stoichiometry(element)
            case "parameter" | "localParameter" if element.isSetValue() and not math.isnan(
                element.getValue()
            ):
                return self._number(element.getValue(), element, 0)
        return None

    def stoichiometry(self, reference: Any) -> Expr:
        """As the reference itself declares it."""
        return self._number(reference.getStoichiometry(), reference, 1)

    def _number(self, value: float, element: Any, default: int) -> Expr:
        if math.isinf(value):
            raise Refusal("infinite values are not supported", element)
        if math.isnan(value):
            is_reference = element.getElementName() == "speciesReference"
            subject = f"a stoichiometry of {element.getSpecies()}" if is_reference else element.getId()
            self.notes.append(f"{subject} has no value, and is taken to be {default}")
            return sympy.Integer(default)
        return exact(value)

    def _rate_of(self, reaction: Any) -> Expr:
        local = {}
        for parameter in _local_parameters(reaction):
            sid = parameter.getId()
            is_free = self._local_ids[sid] == 1 and sid not in self._taken
            local[sid] = self.new_symbol(sid if is_free else f"{reaction.getId()}_{sid}")
            description = _description(parameter) or f"in {_description(reaction) or reaction.getId()}"
            self.added.append(Quantity(local[sid], parameter, description, self._declared_value(parameter)))
        return self.math.number(reaction.getKineticLaw().getMath(), reaction, local)

    def _holder(self, species: Any) -> Holder:
        """A concentration in a changing compartment is kept as an amount, which is what stays the same."""
        own, size = self.by_id[species.getId()], self.size_of(species)
        compartment = self.by_id[species.getCompartment()]
        if size == 1 or own.formula is not None or own.rate is not None or not self._changes(compartment):
            return Holder(own, size)
        amount = replace(
            own, symbol=self.new_symbol(f"{own.name}_amount"), description=f"amount of {own.name}"
        )
        amount.initial = size * own.initial
        own.formula = amount.symbol / size
        self.added.append(amount)
        return Holder(amount, sympy.S.One)

    @staticmethod
    def _changes(compartment: Quantity) -> bool:
        follows_a_rule = compartment.formula is not None and not compartment.formula.is_number
        return follows_a_rule or compartment.rate is not None or compartment.is_set_by_events


def references_of(reaction: Any) -> Iterator[tuple[int, Any]]:
    """Each reactant with -1, and each product with 1."""
    yield from ((-1, reference) for reference in reaction.getListOfReactants())
    yield from ((1, reference) for reference in reaction.getListOfProducts())


def _named_elements(model: Any) -> Iterator[Any]:
    yield from (*model.getListOfSpecies(), *model.getListOfParameters(), *model.getListOfCompartments())
    for reaction in model.getListOfReactions():
        yield reaction
        if model.getLevel() >= 3:
            yield from (reference for _, reference in references_of(reaction) if reference.isSetId())


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return list(law.getListOfLocalParameters() if law.getLevel() >= 3 else law.getListOfParameters())


def _description(element: Any) -> str:
    return "" if element.getName() == element.getId() else " ".join(element.getName().split())
