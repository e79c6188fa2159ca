"""By how much a statement holds at each sample: from -1 to 1, negative if false, NaN if not known."""

import numpy as np

from epidsl.analysis.numeric.spectrum import family_directions
from epidsl.analysis.statements import mentions, sides
from epidsl.analysis.verdicts.batch import Batch
from epidsl.analysis.verdicts.reading import float_value
from epidsl.model.claims import Comparison, Compound, Not, Printed, Property, Statement
from epidsl.model.operations import Array

_ROUNDING = 1e-8


def margins(statement: Statement, batch: Batch) -> Array:
    match statement:
        case Not(operand):
            return -margins(operand, batch)
        case Compound(left, connective, right):
            return _joined(margins(left, batch), connective, margins(right, batch))
        case Property(kind, "dfe"):
            return _disease_free(kind, batch)
        case Property(kind, _):
            return _endemic(kind, batch)
    if any(mentions(side, "endemic") for side in sides(statement)):
        return _for_every(batch, [_compared(statement, batch, state) for state in batch.endemic])
    return _compared(statement, batch, None)


def _joined(left: Array, connective: str, right: Array) -> Array:
    if connective == "and":
        return np.minimum(left, right)
    if connective == "iff":
        return np.minimum(_joined(left, "if", right), _joined(right, "if", left))
    return np.maximum(left, right if connective == "or" else -right)


def _for_every(batch: Batch, each: list[Array]) -> Array:
    present = [np.where(np.isnan(state[:, 0]), 1.0, m) for state, m in zip(batch.endemic, each, strict=True)]
    return np.min([np.ones(batch.size), *present], axis=0)


def _disease_free(kind: str, batch: Batch) -> Array:
    exists = np.isfinite(batch.disease_free).all(axis=-1)
    if kind in ("exists", "unique") and batch.subject.split.obstacle:
        return np.full(batch.size, -1.0)
    if kind in ("exists", "unique") or not exists.any():
        return np.where(exists & (kind == "exists"), 1.0, np.nan)
    typical = int(np.argmax(exists))
    given = {name: np.broadcast_to(x, batch.size)[typical] for name, x in batch.given.items()}
    neutral = len(family_directions(batch.dynamics, batch.disease_free[typical], given))
    return batch.damping(batch.disease_free, neutral) * (1 if kind == "stable" else -1)


def _endemic(kind: str, batch: Batch) -> Array:
    if kind in ("exists", "unique"):
        count = sum((~np.isnan(state[:, 0]) for state in batch.endemic), np.zeros(batch.size))
        return np.where(count > 0 if kind == "exists" else count == 1, 1.0, -1.0)
    neutral = len(batch.subject.conservation_laws)
    return _for_every(
        batch, [batch.damping(s, neutral) * (1 if kind == "stable" else -1) for s in batch.endemic]
    )


def _compared(part: Comparison | Printed, batch: Batch, endemic: Array | None) -> Array:
    states = {} if endemic is None else {"endemic": endemic}
    if any(mentions(side, "dfe") for side in sides(part)):
        states["dfe"] = batch.disease_free
    r0 = batch.r0 if any(mentions(side, "R0") for side in sides(part)) else np.nan
    left, right = (float_value(batch.subject.model, side, batch.given, states, r0) for side in sides(part))
    excess = np.broadcast_to((left - right) / (np.abs(left) + np.abs(right) + 1e-300), batch.size)
    if isinstance(part, Printed):
        return np.broadcast_to(np.tanh(1 - np.abs(left - right) / float(part.unit)), batch.size)
    if part.relation in ("==", "!="):
        return np.where(np.abs(excess) < _ROUNDING, 1.0, -np.abs(excess)) * (
            1 if part.relation == "==" else -1
        )
    tie = _ROUNDING if part.relation in ("<=", ">=") else -_ROUNDING
    return np.where(excess == 0, tie, excess if part.relation in (">", ">=") else -excess)
