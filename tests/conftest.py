import gc
import os

import pytest
from commands import without_figures, write_config

# Tracing a kernel makes many small objects. At the default, the search for garbage among them slows the tests.
gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def _kernel_cache(tmp_path_factory):
    """One cache for the whole test run, and none of it in the user's own."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["MLMC_CACHE_DIR"] = str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "kernels")


@pytest.fixture
def in_a_folder_with_a_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    without_figures(monkeypatch)
    write_config(tmp_path)


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
