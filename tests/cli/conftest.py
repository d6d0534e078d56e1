from dataclasses import dataclass

import pytest

from burstlearn.cli import _decode, main

from ..datasets.recordings import make_recording, write_recording


@dataclass
class Result:
    status: int
    out: str
    err: str

    def error(self):
        """The message of a run that failed as it should: one line, and status 2."""
        assert self.status == 2
        assert self.err.startswith("burstlearn: error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*parts):
        """Strings are split at spaces; paths and lists are passed as they are."""
        argv = []
        for part in parts:
            words = part.split() if isinstance(part, str) else part
            argv += words if isinstance(words, list) else [str(words)]
        capsys.readouterr()
        return Result(main(argv), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def truth():
    return make_recording(24, effect=3)


@pytest.fixture(scope="session")
def recording(truth, tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "run.fif"
    write_recording(truth, path)
    return path


@pytest.fixture
def decode(cli, recording, monkeypatch):
    """A small decode without the slow figures."""
    monkeypatch.setattr(_decode, "model_sections", lambda *_: [])

    def run(*more, files=recording, events="T1=left T2=right", pipelines="beta"):
        small = "--epoch -1 3 --folds 3 --repeats 1 --quick --out out --pipelines"
        return cli("decode", files, small, pipelines, "--events", events, *more)

    return run
