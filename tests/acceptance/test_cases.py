import csv
import io
import json
from pathlib import Path

import pytest

from tests.acceptance.matching import checks, fault
from tests.commands import epidsl_command  # noqa: F401
from tests.runtime.support import temporary_cache  # noqa: F401

DATA = Path(__file__).parents[3] / "shared" / "data"
CALLS = [
    pytest.param(case, arguments, wanted, id=f"{case.stem}-{arguments[0]}-{number}")
    for case in sorted((Path(__file__).parent / "cases").rglob("*.epi"))
    for number, (arguments, wanted) in enumerate(checks(case))
]


@pytest.mark.parametrize(("case", "arguments", "wanted"), CALLS)
def test_case(case, arguments, wanted, epidsl_command):  # noqa: F811
    if any("{data}" in argument for argument in arguments) and not DATA.is_dir():
        pytest.skip("the outbreak data in ../shared/data is not part of the project")
    command, *options = (argument.replace("{data}", str(DATA)) for argument in arguments)
    outcome = epidsl_command(command, case, *options)
    if "--json" in options:
        output = json.loads(outcome.stdout)
    else:
        output = {
            "rows": [
                {k: float(x) for k, x in row.items()} for row in csv.DictReader(io.StringIO(outcome.stdout))
            ]
        }
    expected = {"exit": 0} | {key: value for key, value in wanted.items() if key != "$rtol"}
    assert (
        fault(expected, output | {"exit": outcome.exit, "stderr": outcome.stderr}, wanted.get("$rtol", 1e-5))
        is None
    )
