"""`generate.from_image`: files as image tools save them, walls, and refusals."""

import numpy as np
import pytest
from scipy import ndimage

from skfem_vem import generate, permeability

pytest.importorskip("shapely")
pytest.importorskip("contourpy")
tifffile = pytest.importorskip("tifffile")
Image = pytest.importorskip("PIL.Image")

Y, X = np.indices((24, 32)) + 0.5
FLUID = np.hypot(X - 10, Y - 8) > 5
GREY = 255 * FLUID.astype(np.uint8)


def paletted():
    picture = Image.fromarray((~FLUID).astype(np.uint8))
    picture.putpalette([255, 255, 255, 0, 0, 0])
    return picture


def hazy():
    noise = np.random.default_rng(0).normal(0, 8, FLUID.shape)
    return (30 + ndimage.gaussian_filter(180.0 * FLUID, 0.7) + noise).astype(np.uint8)


PICTURES = {
    "1 bit": lambda: Image.fromarray(FLUID),
    "8 bits": lambda: Image.fromarray(GREY),
    "labels": lambda: Image.fromarray(GREY // 255),
    "16 bits": lambda: Image.fromarray(1000 + 3000 * FLUID.astype(np.uint16)),
    "inverted palette": paletted,
    "colour": lambda: Image.fromarray(np.uint8([(0, 0, 200), (255, 220, 0)])[GREY // 255]),
    "opaque": lambda: Image.fromarray(GREY).convert("RGBA"),
    "black on clear": lambda: Image.fromarray(np.dstack([0 * GREY] * 3 + [~GREY])),
    "white on clear": lambda: Image.fromarray(np.dstack([GREY | 255, GREY])),
}


def check(image, tolerance=1e-3):
    """The hole lies at the upper left, and has the area of its pixels."""
    mesh = generate.from_image(image, pixel=2e-6, size=1.6e-5)
    assert mesh.p.max(axis=1).tolist() == [32 * 2e-6, 24 * 2e-6]
    assert mesh.areas.sum() / 4e-12 == pytest.approx(FLUID.sum(), rel=tolerance)
    wall = mesh.p[:, mesh.normalize_nodes("walls")] / 2e-6
    assert np.hypot(wall[0] - 10, wall[1] - 16) == pytest.approx(5, abs=0.35)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("kind", PICTURES)
def test_files(kind, suffix, tmp_path):
    PICTURES[kind]().save(tmp_path / f"rock.{suffix}")
    check(tmp_path / f"rock.{suffix}")


@pytest.mark.parametrize("dtype", [bool, "u1", "<u2", ">u2", "i4", "i8", "f4", "f8"])
def test_tiff_samples_and_which_of_them_is_white(dtype, tmp_path):
    for values, photometric in (FLUID, "minisblack"), (~FLUID, "miniswhite"):
        tifffile.imwrite(tmp_path / "a.tif", values.astype(dtype), photometric=photometric)
        check(str(tmp_path / "a.tif"))


def test_arrays_and_haze(tmp_path):
    for image in FLUID.tolist(), FLUID + 1, np.dstack([FLUID] * 3) * 1.0, paletted():
        check(image)
    Image.fromarray(GREY).save(tmp_path / "rock.jpg", quality=50)
    for image in hazy(), tmp_path / "rock.jpg":
        check(image, tolerance=0.01)


def test_grey_pixels_place_a_wall_between_pixels():
    mesh = generate.from_image((Y + 0.5 - 10.3).clip(0, 1), size=8)
    assert mesh.p[1].max() == pytest.approx(24 - 10.3, abs=0.1)


@pytest.mark.parametrize("white", [True, 1, 1.0, 255, 65535])
def test_all_fluid(white):
    mesh = generate.from_image(np.full((1, 3), white))
    assert mesh.areas.sum() == 3
    assert "walls" not in mesh.boundaries


def test_a_channel_of_one_pixel_keeps_its_width_and_the_frame():
    image = np.zeros((8, 12), dtype=bool)
    image[5], image[1, 4] = True, True
    for periodic in False, True:
        result = permeability(generate.from_image(image, periodic=periodic))
        assert result.tensor == pytest.approx(np.diag([1 / 12 / 8, 0]), abs=5e-5)
        assert result.porosity == pytest.approx(13 / 96, rel=2e-3)


def test_a_diagonal_wall_of_one_pixel_is_tight():
    assert abs(permeability(generate.from_image(~np.eye(6, dtype=bool))).tensor).max() < 1e-12


def test_a_periodic_image_need_not_match_at_its_sides():
    image = np.ones((8, 8), dtype=bool)
    image[:4, 0] = image[4:, -1] = False
    tensor = permeability(generate.from_image(image, periodic=True)).tensor
    assert abs(tensor[0, 0]) < 1e-3 * tensor[1, 1]


@pytest.mark.parametrize(
    "image, options, message",
    [
        (np.zeros((4, 4), dtype=bool), {}, "no fluid"),
        (np.full((4, 4), 90), {}, "threshold"),
        (X, {}, "threshold"),
        (np.random.default_rng(0).random((30, 30)), {}, "threshold"),
        (np.random.default_rng(0).normal(200, 3, (30, 30)), {}, "threshold"),
        (FLUID + 1 * (X > 20), {}, "threshold"),
        (np.where(X > 24, 128, GREY), {}, "threshold"),
        (np.where(X > 24, 180, GREY), {}, "threshold"),
        (np.dstack([GREY, 255 * (X < 20)]), {}, "transparent"),
        (np.where(FLUID, 1, np.nan), {}, "NaN or infinite in row 3, column 8"),
        (np.ones((9, 9, 9)), {}, "one slice"),
        (np.ones((0, 9)), {}, "empty"),
        (None, {}, "must be a path"),
        (np.broadcast_to(True, (10**6, 10**6)), {}, "GiB"),
        (FLUID, {"pixel": 0}, "pixel must be positive"),
        (FLUID, {"size": 1e-6}, "GiB"),
        (FLUID, {"periodic": "x"}, "True or False"),
    ],
)
def test_errors(image, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        generate.from_image(image, **options)


def test_errors_name_the_file(tmp_path):
    path = tmp_path / "rock.tif"
    with pytest.raises(FileNotFoundError):
        generate.from_image(path)
    tifffile.imwrite(path, np.array([GREY] * 5))
    with pytest.raises(ValueError, match=r"rock\.tif holds 5 images"):
        generate.from_image(path)
    Image.fromarray(hazy()).save(path, format="png")
    for content in path.read_bytes()[:200], b"text":
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"rock\.tif cannot be read"):
            generate.from_image(path)
