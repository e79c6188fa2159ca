"""A sweep's rows as CSV or JSON, written as they come."""

import csv
import json
import math
from collections.abc import Iterable
from typing import TextIO

from epidsl.studies.sweeping.job import Rows
from epidsl.studies.sweeping.plan import Plan, Tally


def write_csv(stream: TextIO, plan: Plan, batches: Iterable[Rows]) -> None:
    """Every cell below the header is a number: `nan` where there is none, and 0 under `ok` for a failure."""
    writer = csv.writer(stream, lineterminator="\n")
    for count, rows in enumerate(batches):
        if not count:  # only now, so that an error in the first batch leaves no output
            writer.writerow((*plan.names, _unlike("ok", plan)))
        writer.writerows(
            (*row, int(ok)) for row, ok in zip(rows.numbers.tolist(), rows.ok.tolist(), strict=True)
        )
        stream.flush()


def write_json(stream: TextIO, tally: Tally, batches: Iterable[Rows], scenario: str) -> None:
    """One document, with a line for each run. `tally` must follow the batches."""
    plan, design = tally.plan, tally.plan.design
    head = {
        "model": plan.job.order.model.name,
        "scenario": scenario,
        "design": design.kind,
        "seed": None if design.kind == "grid" else design.seed,
        "columns": plan.names,
    }
    separator, marks = (
        json.dumps(head).removesuffix("}") + ', "rows": [\n',
        (_unlike("ok", plan), _unlike("error", plan)),
    )
    for rows in batches:
        for run, numbers in enumerate(rows.numbers.tolist()):
            error = rows.errors.get(run)
            cells = (*(x if math.isfinite(x) else None for x in numbers), not error, error and str(error))
            stream.write(separator + json.dumps(dict(zip((*plan.names, *marks), cells, strict=True))))
            separator = ",\n"
        stream.flush()
    stream.write(
        "\n], " + json.dumps({"failed": tally.failed, "notes": tally.notes}).removeprefix("{") + "\n"
    )


def _unlike(heading: str, plan: Plan) -> str:
    return f"{heading}()" if heading in plan.names else heading
