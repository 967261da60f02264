import pytest
from audit.audited import Run, study


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """Two days that follow each other, of both products."""
    return Run.of(study(cases=["reserve", "fa"], draws=1), tmp_path_factory.mktemp("audit"))


@pytest.fixture
def run(clean, tmp_path):
    return clean.copy(tmp_path)
