import pytest

import epidsl
from tests.commands import epidsl_command  # noqa: F401
from tests.runtime.support import temporary_cache  # noqa: F401
from tests.studies.models import GROUPS, SIR


@pytest.fixture(scope="session")
def sir():
    return epidsl.loads(SIR)


@pytest.fixture(scope="session")
def groups():
    return epidsl.loads(GROUPS)


@pytest.fixture
def sir_file(tmp_path):
    (tmp_path / "town.epi").write_text(SIR)
    return tmp_path / "town.epi"
