import json
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.core import codec, storage


@pytest.fixture(scope="module")
def fit():
    return br.NormalMean([1, 2, 4], sigma=1).fit(draws=50)


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    fit.save(path)
    return path


def round_trip(value):
    encoder = codec.Encoder()
    text = json.dumps(encoder.encode(value), allow_nan=False)
    return codec.decode(json.loads(text), encoder.arrays.__getitem__, {})


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
        lambda inner: (
            st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner)
        ),
        max_leaves=10,
    )
)
def test_plain_values_round_trip(value):
    assert round_trip(value) == value


def test_tables_round_trip():
    table = pd.DataFrame(
        {"a/b": [1.5, np.nan], 3: [True, False], "t": ["x", "é"], "c": pd.Categorical([2, 1], [2, 1])}
    )
    for each in (table, table.set_index("t"), table.set_index(["t", 3])):
        pd.testing.assert_frame_equal(round_trip(each), each, check_column_type=False)
    pd.testing.assert_series_equal(round_trip(table["t"]), table["t"])


@given(data=st.data(), cut=st.booleans())
def test_any_damage_is_refused(saved, data, cut):
    content = bytearray(saved.read_bytes())
    position = data.draw(st.integers(0, len(content) - 1))
    content[position] ^= data.draw(st.integers(1, 255))
    damaged = saved.with_name("damaged.nc")
    damaged.write_bytes(content[:position] if cut else content)
    with pytest.raises(br.SavedFitError):
        br.load(damaged)


def test_a_newer_format_asks_for_an_upgrade(fit, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        fit.save(tmp_path / "fit.nc")
    with pytest.raises(br.SavedFitError, match=r"format 99.*Upgrade"):
        br.load(tmp_path / "fit.nc")


def test_only_our_own_classes_are_built():
    with pytest.raises(br.SavedFitError, match="does not know"):
        codec.decode({"type": "os.system", "state": {}}, None, {})

    @dataclass
    class Foreign:
        value: int

    with pytest.raises(br.SavedFitError, match="never code"):
        round_trip(Foreign(1))


def test_a_failed_save_keeps_the_old_file(fit, tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    path = tmp_path / "fit.nc"
    path.write_text("old")
    monkeypatch.setattr(storage, "_seal", full_disk)
    with pytest.raises(br.BayesrelError, match="No space"):
        fit.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("option", ["--save", "--report"])
def test_a_full_disk_gives_one_message_and_leaves_nothing(tmp_path, option):
    resource = pytest.importorskip("resource")
    (tmp_path / "f.csv").write_text("stress,cycles\n400,1e4\n300,9e4\n350,2e4\n250,4e5\n")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "bayesrel", "fatigue", "f.csv", "--no-check", option, "out.x"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("bayesrel: Cannot write 'out.x': File too large.")
    assert [each.name for each in tmp_path.iterdir()] == ["f.csv"]


def test_a_fit_with_a_nul_in_a_label_is_saved(tmp_path):
    fit = br.LinearRegression("y ~ lot", {"y": [1, 2, 4, 3, 7], "lot": ["a", "a", "b\0c", "b\0c", "a"]}).fit()
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert loaded.summary().equals(fit.summary())
    assert loaded._draws.layout["beta"]["coefficient"] == list(fit.summary().index[:2])


def test_missing_files_and_folders(fit, tmp_path):
    with pytest.raises(br.SavedFitError, match="no file"):
        br.load(tmp_path / "absent.nc")
    for path in (tmp_path, tmp_path / "absent" / "fit.nc"):
        with pytest.raises(br.BayesrelError, match="Cannot write"):
            fit.save(path)


def test_a_loaded_fit_can_be_saved_over_its_own_file(fit, saved):
    br.load(saved).save(saved)
    assert br.load(saved).summary().equals(fit.summary())
