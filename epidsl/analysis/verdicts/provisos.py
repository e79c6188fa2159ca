"""What a paper assumes without saying, such as that births exceed deaths."""

from contextlib import suppress

import sympy
from sympy import Expr

from epidsl.analysis.algebra.polynomials import factors
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.precise import Precise, ratio_value, sign_of
from epidsl.analysis.numeric.snapshot import Snapshot
from epidsl.analysis.verdicts.judge import Judge
from epidsl.model.claims import Comparison, Compound, Statement


class Provisos:
    """The signs, as they are now, that keep the disease-free state positive and stable on its own."""

    def __init__(self, judge: Judge, snapshot: Snapshot) -> None:
        self._positive: dict[Expr, Ratio] = {}
        if snapshot.disease_free is not None:
            with suppress(OutOfReach):
                self._positive = judge.subject.budget.run(lambda: _open_signs(judge, snapshot), share=0.2)

    def __bool__(self) -> bool:
        return bool(self._positive)

    def narrowed(self, region: Region) -> Region:
        for value in self._positive.values():
            region = region.where(value, 1) or region
        return region

    def guarded(self, statement: Statement) -> Statement:
        for side in self._positive:
            statement = Compound(statement, "if", Comparison(side, ">", sympy.S.Zero))
        return statement

    def stated(self, text: Message) -> Message:
        if not self:
            return text
        conditions = tuple(sympy.Gt(side, 0, evaluate=False) for side in self._positive)
        return Message("{statement} This assumes {conditions}.", statement=text, conditions=conditions)


def _open_signs(judge: Judge, snapshot: Snapshot) -> dict[Expr, Ratio]:
    theory, at = judge.facts.theory, Precise(snapshot.parameters)
    needed = list(theory.required_disease_free().values.values())
    with suppress(OutOfReach):
        needed += (judge.facts.disease_free_hypotheses() or ([], []))[1]
    found, region = {}, theory.field.whole
    for value in needed:
        for factor, _ in factors(value.top * value.bottom)[1] if region.sign(value) is None else ():
            sign = sign_of(ratio_value(theory.field, Ratio(factor), at))
            if sign and region.sign(factor) is None:
                positive = Ratio(factor * sign)
                found[theory.shortener()(positive)] = positive
                region = region.where(positive, 1) or region
    return found
