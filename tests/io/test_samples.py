"""The sample files: as they are, as editors save them, and broken."""

import random
import re

import numpy as np
import pytest
from mesh_files import AWKWARD, MANIFEST, MESHES, assert_identical, cells_of

from skfem_vem.io import MeshError, read
from skfem_vem.mesh import MeshPoly

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TEXTS = [
    "gmsh41_names_utf8.msh",
    "gmsh40.msh",
    "gmsh22_two_groups.msh",
    "polygons_ascii.vtu",
    "polygons_appended.vtu",
    "polydata.vtp",
    "polygons_51_ascii.vtk",
    "polydata_42.vtk",
    "groups.obj",
    "polygons.off",
    "face_property_ascii.ply",
    "triangles.stl",
    "polygons.typ2",
    "polygons.xdmf",
]
BINARIES = ["gmsh22_binary.msh", "gmsh41_binary.msh", "polygons_51_binary.vtk"]
BINARIES += ["face_property_binary.ply", "polymesher.mat"]
SAMPLES = [AWKWARD / name for name in TEXTS + BINARIES]
SAMPLES += [MESHES / "saved" / "format_1.vtu", MESHES / "two_materials.mesh"]
EDITS = {
    "byte order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n") + " \n\n").encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("name", [name for name in MANIFEST if "refuse" not in MANIFEST[name]])
def test_sound_file_matches_the_manifest(name, capfd):
    truth, mesh = MANIFEST[name], MeshPoly.load(AWKWARD / name)
    ends = mesh.p[:, mesh.facets[:, mesh.boundary_facets()]]
    assert mesh.nelements == truth["cells"]
    assert mesh.nvertices == truth.get("vertices", mesh.nvertices)
    assert mesh.areas.sum() == pytest.approx(truth["area"])
    assert np.hypot(*(ends[:, 0] - ends[:, 1])).sum() == pytest.approx(truth["boundary_length"])
    for kind in ("boundaries", "subdomains"):
        assert {key: len(ids) for key, ids in (getattr(mesh, kind) or {}).items()} == truth[kind]
    for key, values in truth.get("cell_data", {}).items():
        assert mesh.cell_data[key].tolist() == values
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [name for name in MANIFEST if "refuse" in MANIFEST[name]])
def test_unsound_file_is_refused_by_name(name, capfd):
    with pytest.raises(MeshError, match=re.escape(name)):
        MeshPoly.load(AWKWARD / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("edit", EDITS)
def test_an_editor_does_not_change_the_mesh(edit, tmp_path):
    for sample in (sample for sample in SAMPLES if sample.name not in BINARIES):
        path = tmp_path / sample.name.upper()
        path.write_bytes(EDITS[edit](sample.read_text("utf-8")))
        assert_identical(read(path), read(sample))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_cut_off_file_does_not_pass_for_a_whole_one(sample, tmp_path):
    content, path = sample.read_bytes().rstrip(), tmp_path / sample.name
    # OBJ has no counts, and the others may end after any section.
    last_needed = {".obj": b"f ", ".vtk": b"CELL_DATA", ".stl": b"endsolid", ".mesh": b" 20\n"}
    start = content.find(last_needed[sample.suffix]) if sample.suffix in last_needed else None
    length = len(content[:start].rstrip())
    for cut in [length - 1, *random.Random(0).sample(range(length), 40)]:
        path.write_bytes(content[:cut])
        with pytest.raises(MeshError, match=sample.name):
            read(path)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_corrupt_file_is_a_valid_mesh_or_refused(sample, tmp_path, capfd):
    content, path, rng = sample.read_bytes(), tmp_path / sample.name, random.Random(1)
    numbers = [found.span() for found in re.finditer(rb"\d+", content)]
    for trial in range(60):
        if trial % 2:
            start, end = rng.choice(numbers)
            new = rng.choice([b"0", b"-1", b"7", b"99999999999", b"9" * 30, b"nan", b""])
        else:
            start, new = rng.randrange(len(content)), rng.randbytes(rng.choice([1, 4]))
            end = start + len(new)
        path.write_bytes(content[:start] + new + content[end:])
        try:
            mesh = MeshPoly.load(path)
        except MeshError as error:
            assert sample.name in str(error)
            assert "MemoryError" not in str(error)
        else:
            assert np.isfinite(mesh.p).all()
            assert (mesh.areas > 0).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gmsh22_mixed.msh", "$Nodes\n24", "$Nodes\nHUGE"),
        ("gmsh22_mixed.msh", "$Elements\n37", "$Elements\nHUGE"),
        ("gmsh41_mixed.msh", "$Nodes\n15 24", "$Nodes\n15 HUGE"),
        ("gmsh41_mixed.msh", "$Nodes\n15 24", "$Nodes\nHUGE 24"),
        ("polygons_42_ascii.vtk", "POINTS 16", "POINTS HUGE"),
        ("polygons_42_ascii.vtk", "CELLS 8", "CELLS HUGE"),
        ("polygons_ascii.vtu", 'Cells="8"', 'Cells="HUGE"'),
        ("polygons_ascii.vtu", 'Points="16"', 'Points="HUGE"'),
        ("polygons_ascii.ply", "face 8", "face HUGE"),
        ("polygons.off", "16 8", "HUGE 8"),
        ("polygons.typ2", "\n 8\n", "\n HUGE\n"),
    ],
)
def test_a_header_that_promises_too_much_is_refused(name, old, new, tmp_path):
    text = (AWKWARD / name).read_text().replace(old, new.replace("HUGE", str(10**13)))
    (tmp_path / name).write_text(text)
    with pytest.raises(MeshError, match="cut off or damaged") as refusal:
        read(tmp_path / name)
    assert "MemoryError" not in str(refusal.value)


def test_a_missing_file_is_not_a_mesh_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.msh"):
        read(tmp_path / "absent.msh")


@pytest.mark.parametrize(
    "suffix",
    [
        ".msh",
        ".vtu",
        ".vtk",
        ".obj",
        ".off",
        ".ply",
        ".stl",
        ".mesh",
        ".meshb",
        ".typ2",
        ".mat",
        ".xdmf",
        ".inp",
        ".bdf",
        ".txt",
    ],
)
def test_a_file_that_is_no_mesh_is_refused(suffix, tmp_path, capfd):
    path = tmp_path / f"page{suffix}"
    path.write_text("<html><body>404: not found</body></html>\n")
    with pytest.raises(MeshError, match=path.name):
        read(path)
    assert capfd.readouterr() == ("", "")


def test_the_content_counts_for_more_than_the_suffix(tmp_path):
    (tmp_path / "mesh.msh2").write_bytes((AWKWARD / "gmsh22_mixed.msh").read_bytes())
    assert len(cells_of(read(tmp_path / "mesh.msh2"))) == 21
