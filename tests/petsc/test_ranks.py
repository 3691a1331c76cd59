"""NodalPC and the command line on 1, 2 and 4 ranks. `make test-petsc` runs these."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from femamg.matrix_files import stored, write_array
from femamg.multigrid.result import INCOMPATIBLE

HERE = Path(__file__).parent
MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
MPI |= {"OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_mpi_yield_when_idle": "1"}
MPI |= {"PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}  # the same, for Open MPI 5


def mpiexec(ranks, *arguments, status=0):
    """A hang ends in the time-out, and so fails."""
    command = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | MPI, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture(scope="module", params=[1, 2, 4])
def report(request):
    done = mpiexec(request.param, "-m", "mpi4py", HERE / "on_ranks.py")
    return json.loads(done.stdout.splitlines()[0]) | {"ranks": request.param}


def most(name, solve):
    """The second-order systems are so small that much of each piece lies on a seam."""
    if "rings" in name:
        # The numbering alone moves these serial counts by half. Without rings they are 51 and 82.
        return 40 if "nodal" in name else 60
    return (1.4 if "second order" in name else 1.3) * solve["serial"]


def test_the_serial_solution_in_about_as_many_iterations(report):
    assert len(report["solves"]) >= 39
    for name, solve in report["solves"].items():
        assert solve["view"].split()[1] == name.partition(":")[0]
        assert solve["residual"] < 2e-8 and solve["error"] < 1e-6, name
        assert solve["iterations"] <= (9 if "tiny" in name else most(name, solve)), name


@pytest.mark.parametrize("scenario", ["hard", "singular", "partitions"])
def test_stretched_cells_zero_beta_and_scattered_rows_cost_few_iterations(report, scenario):
    assert len(report[scenario]) >= 3
    for name, solve in report[scenario].items():
        assert solve["residual"] < 2e-8 and solve["iterations"] <= most(name, solve), name


def test_thin_parts_are_solved_along_the_share_of_each_rank(report):
    """Without that solve, `nodal` takes over 50 iterations on either."""
    assert len(report["thin"]) == 4
    for name, solve in report["thin"].items():
        assert solve["residual"] < 2e-8, name
        assert solve["iterations"] <= (20 if "duct" in name else 45), name


def test_no_rank_holds_much_more_than_its_share(report):
    for name, solve in (report["solves"] | report["partitions"]).items():
        assert "," in name or solve["largest_share"] <= 1.4 / report["ranks"], name


def test_auto_takes_what_it_takes_in_serial(report):
    assert {serial for _, serial in report["choices"].values()} == {"nodal", "auxiliary"}
    assert all(here == serial for here, serial in report["choices"].values()), report["choices"]


def test_only_a_bad_distribution_is_changed(report):
    views = {name: solve["view"] for name, solve in report["partitions"].items()}
    assert "repartitioned" not in views.pop("kept")
    for name, view in views.items():
        assert (f"repartitioned by {name.removeprefix('auto')}" in view) == (report["ranks"] > 1)


def test_coarse_levels_move_to_fewer_ranks(report):
    holders = report["solves"]["auxiliary: tetra curl-curl"]["holders"]
    assert holders == sorted(holders, reverse=True)
    assert holders[:3] == [report["ranks"]] * 3 and holders[-1] == 1


def test_the_memory_of_a_rank_does_not_follow_the_global_size(report):
    """One array of doubles of the global size would add 380 kB."""
    for before, after in report["peak_beside_a_large_rank"].values():
        assert report["ranks"] == 1 or after - before < 150_000


def test_an_incompatible_b_is_named_and_can_be_projected(report):
    found = report["incompatible"]
    assert len(found["warnings"]) == 1 and "not divergence-free" in found["warnings"][0]
    assert found["removed"] == pytest.approx(1.0) and found["error"] < 1e-12


def test_the_coarsening_is_kept_unless_the_contrast_or_the_pattern_changes(report):
    assert set(report["reuse"]) == {"nodal", "auxiliary"}
    for steps in report["reuse"].values():
        assert [is_kept for is_kept, *_ in steps] == [True, False, False]
        assert all(residual < 2e-8 and count <= fresh + 2 for _, residual, count, fresh in steps)


def test_reset_and_destroy_free_everything(report):
    for end in ("reset", "destroy"):
        found = report["freed"][end]
        assert found["left"] < 0.03 and not found["level"] and not found["has"]
        assert found["had"] or report["ranks"] == 1
    assert report["freed"]["residual"] < 2e-8


def test_dirichlet_rows_alone(report):
    assert report["dirichlet_only"]["error"] < 1e-14


def test_waves_are_named(report):
    assert ["beta is negative" in message for message in report["waves"]["warnings"]] == [True]


def test_the_example_of_the_docstring(report):
    assert report["example"]["tries"] and not report["example"]["failures"]


def test_a_block_of_a_field_split(report):
    assert report["field_split"]["iterations"] <= 30 and report["field_split"]["residual"] < 2e-8


def test_options_show_in_the_view_and_the_cycle_is_symmetric(report):
    for method, found in report["options"].items():
        assert f"{method} AMG, V-cycle" in found["view"] and "level 3:" in found["view"]
        assert ("messages" in found["view"]) == (report["ranks"] > 1)
        assert found["asymmetry"] < 1e-8


def test_a_fault_on_one_rank_is_raised_on_all(report):
    assert len(report["faults"]) == 12
    for cause, caught in report["faults"].items():
        assert len(caught) == report["ranks"] and all(cause in message for message in caught), (
            caught
        )


def test_rows_are_read_from_the_arrays_of_petsc(report):
    found = report["rows_as_petsc_gives_them"]
    assert len(found) == 5 and all(found.values()), found


def exported(folder, *flags):
    """The command that solves the system of these flags, and its files."""
    solve = ["-m", "femamg", "solve", "--json"]
    mpiexec(1, *solve, *flags, "--export", folder)
    files = {"--matrix": "A", "--gradient": "G", "--rhs": "b", "--curl": "C"}
    paths = {option: folder / f"{name}.petsc" for option, name in files.items()}
    return solve + [word for pair in paths.items() if pair[1].exists() for word in pair], paths


def test_the_command_solves_for_the_compatible_part(tmp_path):
    solve, paths = exported(tmp_path, "--beta", "0")
    A, G = (stored(str(paths[flag]), "G")[0].rows() for flag in ("--matrix", "--gradient"))
    gradient = G @ (abs(A @ G).max(axis=0).toarray().ravel() < 1e-9) * 1.0
    good = A @ np.cos(np.arange(A.shape[0]))
    write_array(str(paths["--rhs"]), np.column_stack([good, good + gradient]))
    report = json.loads(mpiexec(2, *solve, "--output", tmp_path / "x.petsc", status=1).stdout)
    assert report["reason"] == INCOMPATIBLE and "not divergence-free" in " ".join(report["notes"])
    x = np.column_stack([column.rows() for column in stored(str(tmp_path / "x.petsc"), "b")])
    assert x.shape[1] == 2 and np.linalg.norm(A @ x - good[:, None]) < 3e-8 * np.linalg.norm(good)


@pytest.mark.parametrize("problem, method", [("curl-curl", "nodal"), ("grad-div", "auxiliary")])
def test_an_exported_system_is_solved_in_parallel(problem, method, tmp_path):
    solve, paths = exported(tmp_path, "--problem", problem, "--refine", "1")
    options = ["--coordinates", tmp_path / "coordinates.petsc"] * (method == "auxiliary")
    report = json.loads(mpiexec(2, *solve, *options, "--output", tmp_path / "x.npy").stdout)
    A = stored(str(paths["--matrix"]), "A")[0].rows()
    b = stored(str(paths["--rhs"]), "b")[0].rows()
    residual = np.linalg.norm(b - A @ np.load(tmp_path / "x.npy")) / np.linalg.norm(b)
    assert report["ranks"] == 2 and report["converged"] and residual <= 1.01e-8
    assert report["method"] == method
    assert not json.loads(mpiexec(2, *solve, *options, "--maxiter", "2", status=1).stdout)[
        "converged"
    ]
    paths["--gradient"].write_bytes(paths["--gradient"].read_bytes()[:-8])
    assert mpiexec(2, *solve, *options, status=2).stderr.count("cut short") == 1


def test_the_demo():
    output = mpiexec(2, HERE.parents[1] / "demos" / "petsc_ranks.py").stdout
    assert "level 1:" in output and int(output.split()[-2]) <= 30
