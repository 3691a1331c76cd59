"""Real files from other projects, against counts made independently of this package."""

import json

import pytest
from mesh.helpers import read

from femamg.cli.main import main
from femamg.mesh import refine

PORTS = {f"port{number}{side}": 4 for number in "1234" for side in "ab"}
SPHERE = "petsc_surfacesphere_bin.msh"
# File -> vertices, cells, regions, boundaries. None stands for a count that is not known.
COUNTS = {
    "skfem_annulus.msh": (60, {"triangle": 98}, {"all": 98}, {"exter": 15, "inter": 7}),
    "skfem_mixedtriquad.msh": (56, {"triangle": 16, "quad": 36}, {"domain": 52}, {"boundary": 22}),
    "skfem_cuubat.msh": (419, {"tetra": 1391}, {"both": 1391}, {"interface": 66, "boundary": 66}),
    "skfem_backward-facing_step.vtu": (
        2300,
        {"triangle": 4218},
        {"domain": 4218},
        {"inlet": 5, "floor": 185, "ceiling": 180},
    ),
    "palace_cpw_lumped_0.msh": (
        2734,
        {"tetra": 14628},
        {"air": 8233, "si": 6395, "metal": 0},
        {"farfield": 692, "trace": 1836, "gap": 712, "trace2": 0, **PORTS},
    ),
    "palace_cylinder_tet.msh": (
        549,
        {"tetra10": 288},
        {"cylinder": 288},
        {"top": 24, "bottom": 24, "exterior": 96},
    ),
    "palace_cylinder_prism.msh": (
        549,
        {"wedge18": 96},
        {"cylinder": 96},
        {"top": 24, "bottom": 24, "exterior": 48},
    ),
    "palace_dielectric_grating.msh": (
        2223,
        {"hexahedron": 1728},
        {"vacuum": 1632, "dielectric_bar": 96},
        dict.fromkeys(("x_min", "x_max", "y_min", "y_max", "port1", "port2")),
    ),
    "mfem_nested_cubes.msh": (
        138,
        {"tetra": 520},
        {"1": 350, "2": 170},
        dict.fromkeys(map(str, range(1, 13))),
    ),
    "mfem_square-disc-p2.vtk": (356, {"triangle6": 154}, {"1": 154}, {}),
    "mfem_star.vtk": (31, {"quad": 20}, {"1": 20}, {}),
    "petsc_squaremotor-30.exo": (
        719,
        {"quad": 659},
        {"InnerBlock": 117, "OuterBlock": 542},
        {"OuterBoundary": 108, "InnerBoundary": 12},
    ),
    "petsc_gmsh-3d-binary-64.msh": (131, {"tetra": 364}, {"domain": 364}, {"boundary": 160}),
    SPHERE: (200, {"triangle": 396}, {"1": 396}, {}),
    "sfepy_unit_ball.mesh": (363, {"tetra": 1110}, {"1": 1110}, {}),
    "sfepy_abaqus_tet.inp": (
        13,
        {"tetra": 14},
        {"MAT1": 9, "MAT2": 5, "EB1": 14},
        {"NS1": None, "NS2": 0},
    ),
    "sfepy_cube.bdf": (64, {"hexahedron": 26}, {"1": 26}, {}),
    "festim_xdmf/temperature.xdmf": (441, {"triangle": 800}, {}, {}),
}


@pytest.mark.parametrize("name", COUNTS)
def test_info_gives_the_right_counts(public_data, capsys, name):
    assert main(["info", str(public_data / name), "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    *counts, boundaries = COUNTS[name]
    assert [info["vertices"], info["cells"], info["regions"]] == counts
    assert info["boundaries"].keys() == boundaries.keys()
    assert all(count in (None, info["boundaries"][key]) for key, count in boundaries.items())
    assert bool(info["errors"]) == (name == SPHERE)
    assert not any("unjoined" in warning for warning in info["warnings"])


def test_exodus_groups_answer_to_their_numbers(public_data):
    mesh, _ = read(public_data / "petsc_squaremotor-30.exo")
    assert [len(mesh.region(number)) for number in (10, 11)] == [117, 542]
    facets = [mesh.topology.find_facets(mesh.boundary(number)) for number in (100, 101)]
    assert sorted([*facets[0], *facets[1]]) == list(mesh.topology.boundary_facets)


@pytest.mark.parametrize(
    ("name", "open_sides"),
    [
        ("palace_dielectric_grating.msh", ["port1", "port2"]),
        ("petsc_gmsh-3d-binary-64.msh", ["boundary"]),
    ],
)
def test_periodicity_closes_the_paired_sides(public_data, name, open_sides):
    mesh = refine(read(public_data / name, periodic=True)[0])
    topology = mesh.topology
    assert len(topology.boundary_facets) == sum(len(mesh.boundary(side)) for side in open_sides)
    assert topology.n_vertices - len(topology.edges) + len(topology.faces) == len(mesh.cells)


@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
@pytest.mark.parametrize("name", [name for name in COUNTS if name != SPHERE])
def test_both_problems_converge(public_data, capsys, name, problem):
    status = main(["solve", str(public_data / name), "--problem", problem, "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["converged"]) == (0, True)
    assert result["residual"] <= 1e-8


def test_the_surface_of_a_sphere_is_refused_by_name(public_data, capsys):
    assert main(["solve", str(public_data / SPHERE)]) == 2
    assert "curved surface" in capsys.readouterr().err
