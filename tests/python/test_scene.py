"""Pictures in 3D."""

import numpy as np
import pytest
import pyvista
from PIL import Image
from scipy import ndimage

from phasefsi_tools.plots import fields, scene


@pytest.mark.parametrize("finished", [2], indirect=True)
def test_a_scene_and_a_film_are_drawn_without_a_display(finished, command, tmp_path):
    command("plot", finished.folder, "scene", "film", "--frames=2", "--output=.", DISPLAY="")
    assert Image.open(tmp_path / "scene.png").width > 600
    assert Image.open(tmp_path / "film.gif").n_frames == 2


@pytest.mark.parametrize("finished", [3], indirect=True)
@pytest.mark.parametrize("material", ["rigid", "elastic"], ids=["as spheres", "from phi"])
def test_bodies_and_headings_are_where_the_ticks_say(finished, material):
    case, snapshot = finished.case(), finished.snapshot(0)
    for particle in case["particle"]:
        particle["material"] = material
    figure = scene.picture(case, snapshot, fields.View("phi", 1, 0.99), 1e9, cuts_away=False)
    red, _, blue = np.asarray(figure.axes[0].images[0].get_array(), int)[::-1].T
    projection = scene._aim_camera(pyvista.Plotter(off_screen=True), snapshot.size)
    scale = np.linalg.norm(projection[0, :3])
    is_body = red > 1.5 * blue + 10
    is_heading = np.maximum(red, blue) < 70
    patches, _ = ndimage.label(ndimage.binary_fill_holes(is_body))
    for particle in case["particle"]:
        center, swim = np.array(particle["center"]), np.array(particle["swim"])
        pixel = projection @ [*center, 1]
        patch = np.argwhere(patches == patches[tuple(pixel.astype(int))])
        # The cone of the heading hides a little of the disk.
        assert patch.mean(axis=0) == pytest.approx(pixel, abs=4)
        assert np.sqrt(len(patch) / np.pi) / scale == pytest.approx(particle["radius"], rel=0.04)
        nose = center + 1.4 * particle["radius"] * swim / np.linalg.norm(swim)
        assert is_heading[tuple((projection @ [*nose, 1]).astype(int))]
