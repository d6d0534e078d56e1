"""Write the model files of the current format version: python -m tests.persistence.make_files"""

import argparse
import json
import shutil
from pathlib import Path

import numpy as np

from burstlearn import save
from burstlearn._persistence._versions import VERSION

from . import models
from .fields import current_fields

FILES = Path(__file__).parent / "files"


def write(folder):
    data = models.inputs()
    expected = {name: models.output(name, models.model(name), data) for name in models.MODELS}
    fields = [f"{json.dumps(name)}: {json.dumps(own)}" for name, own in current_fields().items()]
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name in models.MODELS:
        save(models.model(name), folder / f"{name}.burstlearn")
    np.savez(folder / "inputs.npz", **data)
    np.savez(folder / "expected.npz", **expected)
    (folder / "fields.json").write_text("{\n" + ",\n".join(fields) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--unreleased", action="store_true", help="replace the files of a version that no user has"
    )
    folder = FILES / f"v{VERSION}"
    if not parser.parse_args().unreleased and folder.exists():
        parser.error(f"{folder} exists. Raise VERSION and add a migration, or pass --unreleased.")
    write(folder)
