"""Base64 against the standard library's, alone and in files of several blocks."""

import base64

import meshio
import numpy as np
import pytest

from femamg.kernels.mesh.encoding import LETTER_PAIRS, encode_triples
from femamg.mesh import box_mesh, writing


def test_all_bytes_in_all_places():
    data = np.random.default_rng(0).integers(0, 256, (50_000, 3), np.uint8)
    letters = np.empty((len(data), 2), np.uint16)
    encode_triples(data, LETTER_PAIRS, letters)
    assert letters.tobytes() == base64.b64encode(data.data)


@pytest.mark.parametrize("block", [3, 15, 48])
def test_blocks_join_in_a_file(block, tmp_path, monkeypatch):
    mesh = box_mesh("triangle", 4)
    values = np.random.default_rng(0).standard_normal(len(mesh.cells))
    writing.write_vtu(tmp_path / "whole.vtu", mesh, {"u": values})
    monkeypatch.setattr(writing, "_BLOCK", block)
    writing.write_vtu(tmp_path / "blocks.vtu", mesh, {"u": values})
    assert (tmp_path / "blocks.vtu").read_bytes() == (tmp_path / "whole.vtu").read_bytes()
    assert np.array_equal(meshio.read(tmp_path / "blocks.vtu").cell_data["u"][0], values)
