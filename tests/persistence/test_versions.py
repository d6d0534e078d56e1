"""Files of every version open, and the stored state does not change unnoticed."""

import importlib
import json
import pkgutil
import zipfile

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import burstlearn as bl
from burstlearn._persistence import _versions
from burstlearn._persistence._classes import CLASSES, OWN, REFERENCES, resolve, stored_name

from . import models
from .fields import current_fields
from .make_files import FILES

STORED = sorted(FILES.glob("v*/*.burstlearn"))
CURRENT = FILES / f"v{_versions.VERSION}"
MEND = "Stored state changed: raise VERSION and add a migration (see _persistence/_versions.py)."


def stored_objects(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("model.json"))["objects"]


def own_fields(path):
    objects = stored_objects(path)
    return {(own["class"], key) for own in objects if own["class"] in OWN for key in own["state"]}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_file_gives_what_it_gave(path):
    with np.load(path.with_name("inputs.npz")) as data:
        output = models.output(path.stem, bl.load(path), data)
    with np.load(path.with_name("expected.npz")) as stored:
        expected = stored[path.stem]
    scale = np.nanmax(np.abs(expected))
    assert scale > 0
    np.testing.assert_allclose(output, expected, rtol=1e-4, atol=1e-6 * scale)


@pytest.mark.parametrize("name", models.MODELS)
def test_a_new_file_gives_the_same_and_has_the_fields_of_its_version(name, tmp_path):
    fitted, data, path = models.model(name), models.inputs(), tmp_path / "model"
    bl.save(fitted, path)
    loaded = bl.load(path)
    assert type(loaded) is type(fitted)
    truth = models.output(name, fitted, data)
    np.testing.assert_allclose(models.output(name, loaded, data), truth, rtol=1e-10)
    assert own_fields(path) == own_fields(CURRENT / f"{name}.burstlearn"), MEND


def test_no_class_changes_its_fields_within_a_version():
    stored, current = json.loads((CURRENT / "fields.json").read_text()), current_fields()
    assert {name: current.get(name) for name in stored} == stored, MEND


def test_every_version_has_its_files_and_its_migration():
    versions = range(1, _versions.VERSION + 1)
    assert {path.parent.name for path in STORED} == {f"v{version}" for version in versions}
    assert sorted(_versions.MIGRATIONS) == list(versions[:-1])


def test_every_class_of_ours_is_in_a_stored_file():
    names = {own["class"] for path in CURRENT.glob("*.burstlearn") for own in stored_objects(path)}
    assert set(OWN) <= names
    assert not [name for name in CLASSES | REFERENCES if "._" in name]


def test_every_listed_name_leads_to_its_class_and_back():
    for table in (CLASSES, REFERENCES):
        assert [stored_name(resolve(path), table) for path in table.values()] == list(table)


def test_every_public_estimator_can_be_stored():
    packages = [own.name for own in pkgutil.iter_modules(bl.__path__, "burstlearn.") if own.ispkg]
    modules = [bl, *map(importlib.import_module, packages)]
    public = [getattr(own, name) for own in modules for name in getattr(own, "__all__", ())]
    estimators = [own for own in public if isinstance(own, type) and issubclass(own, BaseEstimator)]
    assert len(estimators) >= 10
    assert not [own for own in estimators if not stored_name(own, OWN)]


def test_migrations_run_in_order_on_older_files_only(tmp_path, monkeypatch):
    kernels = bl.KernelSet([[1.0, -1.0]], 100)
    bl.save(kernels, tmp_path / "old")
    first = _versions.VERSION
    migrations = {
        first: lambda name, state: ("renamed", state | {"sfreq": state["sfreq"] + 1}),
        first + 1: lambda name, state: (
            {"renamed": "burstlearn.KernelSet"}[name],
            state | {"sfreq": state["sfreq"] * 2},
        ),
    }
    monkeypatch.setattr(_versions, "VERSION", first + 2)
    monkeypatch.setattr(_versions, "MIGRATIONS", migrations)
    bl.save(kernels, tmp_path / "new")
    assert (bl.load(tmp_path / "old").sfreq, bl.load(tmp_path / "new").sfreq) == (202, 100)
