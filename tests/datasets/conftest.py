from tests.analysis.conftest import made_store  # noqa: F401
