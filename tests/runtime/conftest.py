from tests.runtime.support import temporary_cache  # noqa: F401
