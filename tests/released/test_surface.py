"""What a release offered to programs is all still there."""

from pathlib import Path

import pytest

from tests.released.surface import describe, parts_of

RELEASES = sorted(Path(__file__).parent.glob("*/surface.txt"))


@pytest.mark.parametrize(
    ("pinned", "part"),
    [(pinned, part) for pinned in RELEASES for part in parts_of(pinned.parent)],
    ids=lambda value: value.parent.name if isinstance(value, Path) else value,
)
def test_nothing_that_was_released_is_missing(pinned, part):
    released = [line for line in pinned.read_text("utf-8").splitlines() if line.startswith(f"{part}: ")]
    assert len(released) > 20
    offered = set(describe(part, pinned.parent))
    assert [line for line in released if line not in offered] == []
