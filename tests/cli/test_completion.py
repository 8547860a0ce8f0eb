import pytest
from conftest import run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("tr", ["plain,train", "plain,train-unsup"]),
        ("tag --dec", ["plain,--decoder"]),
        ("tag --decoder v", ["plain,viterbi"]),
        ("tag -m en-", ["plain,en-pos", "plain,en-ner"]),
        ("eval -m f", ["plain,fr"]),  # and not fi or fa, which are not installed
        ("tag -m en", ["file,en"]),
        ("tag -m models/", ["file,models/"]),
    ],
)
def test_the_shell_is_offered(line, expected, tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "fr.npz").touch()
    (tmp_path / "english.npz").touch()
    asking = {
        "_HMMTAG_COMPLETE": "bash_complete",
        "COMP_WORDS": f"hmmtag {line}",
        "COMP_CWORD": str(len(line.split())),
        "HMMTAG_HOME": str(tmp_path / "home"),
    }
    assert run(env=asking, cwd=tmp_path).out.split() == expected
