"""The sample files: as they are, as editors save them, and broken."""

import random
import re

import meshio
import numpy as np
import pytest
from mesh_files import AWKWARD, FEATURES, MANIFEST, MESHES, assert_identical, cells_of

from skfem_vem.io import MeshError, read
from skfem_vem.io.formats import READERS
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
OTHER_TEXTS = ["inp_instances_a.inp", "inp_surface_a.inp", "bdf_large_field_a.bdf", "ok_bamg.mesh"]
OTHER_TEXTS += ["avs_cell_data_a.avs", "avs_as_inp_a.inp", "other_msh_a.msh"]
EDITED = [sample for sample in SAMPLES if sample.name not in BINARIES]
EDITED += [MESHES / "other_tools" / name for name in OTHER_TEXTS] + [FEATURES / "markers.su2"]
# Fluent's format is only recognised.
REFUSED = [
    path for path in MANIFEST if "refuse" in MANIFEST[path] or path.name == "other_msh_b.msh"
]
NEEDS = {".xdmf": "h5py", ".med": "h5py", ".exo": "netCDF4"}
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


@pytest.mark.parametrize("path", sorted(MANIFEST.keys() - REFUSED), ids=lambda path: path.name)
def test_sound_file_matches_the_manifest(path, capfd):
    if path.parent != AWKWARD and path.suffix in NEEDS:
        pytest.importorskip(NEEDS[path.suffix])
    truth, mesh = MANIFEST[path], MeshPoly.load(path)
    ends = mesh.p[:, mesh.facets[:, mesh.boundary_facets()]]
    assert mesh.nelements == truth["cells"]
    assert mesh.nvertices == truth.get("vertices", mesh.nvertices)
    assert mesh.areas.sum() == pytest.approx(truth["area"])
    assert np.hypot(*(ends[:, 0] - ends[:, 1])).sum() == pytest.approx(truth["boundary_length"])
    for kind in ("boundaries", "subdomains"):
        sizes = {key: len(ids) for key, ids in (getattr(mesh, kind) or {}).items()}
        # For other tools' files, the manifest lists only the groups that a file is about.
        assert sizes == (truth[kind] if path.parent == AWKWARD else sizes | truth[kind])
    for key, cells in truth.get("subdomain_cells", {}).items():
        assert mesh.subdomains[key].tolist() == cells
    for key, values in truth.get("cell_data", {}).items():
        assert mesh.cell_data[key].tolist() == values
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("path", REFUSED, ids=lambda path: path.name)
def test_unsound_file_is_refused_by_name(path, capfd):
    with pytest.raises(MeshError, match=re.escape(path.name)):
        MeshPoly.load(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("edit", EDITS)
def test_an_editor_does_not_change_the_mesh(edit, tmp_path):
    for sample in EDITED:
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


@pytest.mark.parametrize("suffix", sorted({*READERS, *meshio.extension_to_filetypes, ".txt"}))
def test_a_file_that_is_no_mesh_is_refused(suffix, tmp_path, capfd):
    path = tmp_path / f"page{suffix}"
    path.write_text("<html><body>404: not found</body></html>\n")
    with pytest.raises(MeshError, match=path.name):
        read(path)
    assert capfd.readouterr() == ("", "")


def test_the_content_counts_for_more_than_the_suffix(tmp_path):
    (tmp_path / "mesh.msh2").write_bytes((AWKWARD / "gmsh22_mixed.msh").read_bytes())
    assert len(cells_of(read(tmp_path / "mesh.msh2"))) == 21
