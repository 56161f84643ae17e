import numpy as np
import pytest

from svweave.formats.array_folder import map_array, save_array

TABLE = np.arange(24).reshape(4, 6)


@pytest.mark.parametrize("values", [TABLE, TABLE.T, TABLE[::2, 1::2], TABLE[:0], np.array(7)])
def test_an_array_is_read_as_it_was_saved_whatever_its_layout(tmp_path, values):
    save_array(tmp_path, "values", values)
    np.testing.assert_array_equal(map_array(tmp_path / "values.npy"), values, strict=True)
