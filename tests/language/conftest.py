import pytest

from epidsl import SpecError, loads


@pytest.fixture
def errors_in():
    """The diagnostics of a text that must not load."""

    def diagnostics(text):
        with pytest.raises(SpecError) as caught:
            loads(text)
        return caught.value.diagnostics

    return diagnostics
