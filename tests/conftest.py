import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public meshes and matrices."""
    folder = os.environ.get("FEMAMG_TEST_DATA")
    if not folder:
        pytest.skip("FEMAMG_TEST_DATA is not set")
    return Path(folder)
