import pytest

from pktref import InputError
from pktref.paper import (
    Rectangle,
    Tiling,
    Vertex,
    clear_of_overloads,
    overloaded_rectangles,
    rectangle_series,
)


def origins(*vertices):
    return dict(enumerate(map(Vertex._make, vertices)))


def test_a_rectangle_can_be_overloaded_though_no_vertex_is():
    crowd = origins((3, -6), (3, -6), (3, -5), (3, -5), (5, -4), (9, 0))
    tiling = Tiling(6, row_shift=3)
    assert overloaded_rectangles(crowd, tiling, gamma=1) == (Rectangle(Vertex(3, -6), 1, 2),)
    assert list(clear_of_overloads(crowd, tiling, gamma=1)) == [4, 5]
    assert overloaded_rectangles(crowd, tiling, gamma=2) == ()


def test_an_origin_outside_the_sw_quadrants_is_refused():
    with pytest.raises(InputError, match="request 1 starts at"):
        overloaded_rectangles(origins((0, 0), (0, 2)), Tiling(4), gamma=1)


@pytest.mark.parametrize("flow_share", [0, 0.37])
def test_a_series_that_diverges_or_is_empty_is_refused(flow_share):
    with pytest.raises(InputError, match="between 0 and 1/e"):
        rectangle_series(flow_share)
