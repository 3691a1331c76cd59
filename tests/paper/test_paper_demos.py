"""The demos of the paper's figures, at small sizes, and the claims that they show."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])


def demo(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "demos" / f"paper_{name}.py"))["main"]


def test_quads(problem, tmp_path):
    rates = demo("quads")(problem, tmp_path / "a.png", cells=(8, 16))
    assert np.ptp(rates["Algorithm 2"]) < 0.01 and max(rates["Algorithm 2"]) < 0.8
    assert max(rates["optimal"]) < min(rates["Algorithm 2"])
    assert np.allclose(rates["habituated CR"], rates["Algorithm 2"], atol=0.03)
    small, large = rates["classical ideal"]
    assert 1 - large < (1 - small) / 3
    assert imread(tmp_path / "a.png").std() > 0


def test_triangles(problem, tmp_path):
    table = demo("triangles")(problem, tmp_path / "b.png", cells=(8, 24))
    for name in "Algorithm 2", "boundary nodes", "pattern II", "adaptive", "geometric":
        small, large = table["steps"][name]
        assert large <= 1.3 * small
    small, large = table["steps"]["classical ideal"]
    assert large > 2 * small and table["rate"]["classical ideal"][1] > 0.995
    assert imread(tmp_path / "b.png").std() > 0


def test_coarsening(problem, tmp_path):
    rates = demo("coarsening")(problem, tmp_path / "c.png", cells=8)
    assert rates["refinement"] < rates["Algorithm 2"] > rates["adaptive"]
    assert imread(tmp_path / "c.png").std() > 0


def test_rediscretization(problem):
    for beta, (in_P, in_A) in demo("rediscretization")(problem).items():
        assert max(in_P, in_A) < 1e-3 * beta


def test_claims(problem):
    table = demo("claims")(problem)
    assert table["rate"] <= table["1 - 1/K(PR)"] < 1
    assert table["rate with S_E coarse"] == pytest.approx(table["rate"], abs=0.01)
    for name in "1 - 1/K, best R", "primary CR", "rate at beta = 0.0001", "rate at beta = 1.0":
        assert table[name] == pytest.approx(table["rate"], abs=0.01)
