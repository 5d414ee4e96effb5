import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def _kernel_cache(tmp_path_factory):
    """One cache for the whole test run, and none of it in the user's own."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["MLMC_CACHE_DIR"] = str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "kernels")
