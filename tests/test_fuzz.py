"""Seeded fuzzing. Whatever the input or the model file, only `hmmtag.Error` may come out."""

import io
import json
import os
import random
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pytest
from conftest import DATA
from samples import set_preview_bytes

from hmmtag import Error
from hmmtag.cli.main import hmmtag
from hmmtag.core.columns import ENTITY
from hmmtag.core.errors import DataWarning
from hmmtag.core.options import ReadOptions, WriteOptions
from hmmtag.formats import reader
from hmmtag.formats.recovery import results_in_order, up_to_error
from hmmtag.formats.registry import input_formats, output_formats, output_named
from hmmtag.formats.writer import Writer, serialize
from hmmtag.pipeline.component import DecodeOptions
from hmmtag.storage import files
from hmmtag.streams import source

ROUNDS = int(os.environ.get("HMMTAG_FUZZ", "1"))  # raise it for a longer search
pytestmark = pytest.mark.filterwarnings("ignore::hmmtag.DataWarning")
CONLLU = """\
# sent_id = 1
# text = Zoë can't row.
1\tZoë\t_\tPROPN\tB-PER\tNumber=Sing\t_\t_\t_\tNER=B-PER
2-3\tcan't\t_\t_\t_\t_\t_\t_\t_\t_
2\tcan\t_\tAUX\tO\t_\t_\t_\t_\t_
3\tnot\t_\tPART\tO\t_\t_\t_\t_\t_
3.1\tgo\t_\tVERB\tO\t_\t_\t_\t_\t_
4\trow\t_\tVERB\tO\t_\t_\t_\t_\tSpaceAfter=No
5\t.\t_\tPUNCT\tO\t_\t_\t_\t_\t_

1\tthey\t_\tPRON\tO\t_\t_\t_\t_\t_
2\tfish\t_\tVERB\tO\t_\t_\t_\t_\t_
3\tSan\t_\tPROPN\tB-LOC\t_\t_\t_\t_\t_
4\tRemo\t_\tPROPN\tI-LOC\t_\t_\t_\t_\tSpaceAfter=No
5\t.\t_\tPUNCT\tO\t_\t_\t_\t_\t_

"""
INPUTS = {
    "conllu": CONLLU,
    "conllup": "# global.columns = FORM UPOS MISC\nthey\tPRON\t_\nfish\tVERB\t_\n\n",
    "tsv": 'Title\n\nword\ttag\nthey\tPRON\n""""\tPUNCT\n\n#\tPUNCT\n12 400\t_\n',
    "iob2": "# text = they fish\n1\tthey\tO\t-\n2\tfish\tO\t-\n\n1\tZoë\tB-PER\t-\n",
    "conll": "-DOCSTART- -X- O\n\nZoë PROPN B-PER\nrow VERB O\n\nthey PRON O\n",
    "csv": 'sentence,word,tag\n1,they,PRON\n1,",",PUNCT\n2,fish,VERB\n',
    "wide.conll": "#begin document a\nd 0 they PRON * - - -\nd 1 fish VERB * - - -\n\n"
    "# id 1\nd 0 Zoë PROPN * - - - -\nd 1 row VERB * - - - -\n#end document\n",
    "joined.csv": 'sep=;\nsent_id;word;tag\n"1";they;\'=N\n;fish;V\n' * 2,
    "slash": "they/PRON fish/VERB ./PUNCT\nZoë/PROPN 1/2/_\n",
    "tokens": "they fish .\n\nZoë can not row\n",
    "text": "Zoë can't row. “See www.a.org/b,” (10\xa0000) 👩‍🎨…\n\nThey fish in San\nRemo.\n"
    "1. Dr. Re-\nmo row.[2] 2. _Fi\xadsh_.They 北京好。好\n",
    "jsonl": '{"id": 1.50, "text": "Zoë can\'t\\r\\nrow \\ud83d <b>du</b>.", '
    '"label": [[0, 2, "PER"]]}\n'
    '\n{"text": "San Remo. They fish", "spans": [{"start": 0, "end": 14, "label": "LOC"}]}\n',
    "ndjson": '{"tokens": ["Zoë", "", "row"], "ner_tags": [1, 0, -100], "x": {"predicted": []}}\n'
    '{"tokens": [], "ner_tags": [], "predicted": 1}\n{"tokens": ["a b"], "ner_tags": ["O"]}\n',
    "json": '[\n {"text": "they [fish]\\"",\n  "label": [[0, 4, "X"]]},\n'
    ' {"text": "", "label": []}\n]\n',
    "pairs.json": '[["Zoë 😀", {"entities": [[0, 3, "PER"]]}],\n ["fish", {"entities": []}]]\n',
    "annotator.json": '{"annotations": [null, ["Zoë can not row in the bay, and they fish. '
    'They fish for cod, and she rows home.", {"entities": [[0, 3, "X"]]}]]}',
    "studio.json": '[{"data": {"text": "😀 San\\r\\nRemo"}, "annotations": [{"result": ['
    '{"value": {"start": 3, "end": 11, "text": "San\\nRemo", "labels": ["LOC"]}}, {}]}]}]\n',
    "pieces.jsonl": '{"text": "Zoë rows", "entities": [{"entity": "B-PER", "start": 0, "end": 2}, '
    '{"entity": "I-PER", "span": [2, 3], "name": "ë"}], "_view_id": "ner", "answer": "accept"}\n',
    "webanno.tsv": "#FORMAT=WebAnno TSV 3.3\n#T_SP=a.NamedEntity|identifier|value\n\n\n#Text=x\n"
    "1-1\t0-3\tSan\t*[1]\tLOC[1]|X\t\n1-2\t4-10\tRemo\\_s\t*[1]\tLOC[1]\t\n1-2.1\t4-8\tRemo\t*\t*\t\n"
    "\n#Text=y\n2-1\t11-13\t😀\t_\t_\t\n",
    "tagged": "They\tPP\tthey\nfish\tVVP\tfish\n20\tCD\t@card@\n.\tSENT\t.\nZoë\tNP\t<unknown>\n",
    "zero.conllu": "## a\tb\n0\tZoë\tPER\n1\tcan\tO\n2\trow\tO\n\n0\tthey\tO\n1\tfish\tO\n",
    "table.csv": 'id,text,n\n1,"They fish, and\r\n""row"".",2\n\n2,Zoë can not row.,3\n,,\n',
    "table.tsv": 'text\tid\n"Row," they said.\t1\n"They fish\nin San Remo."\t2\n',
    "vrt": '<text id="a&amp;b">\n<s>\nthey\tPRON\n<g/>\n&lt;\tSYM\n</s>\n'
    '<s n="2">\n.\tPUNCT\n</s>\n</text>\n',
    "txt": "they|N|O fish|V|O .|.|O\nZoë_x|N|B-PER row|V|_\n",
    "html": '<!doctype html><p a="1>\n2">Zo&euml; c<b>an\'t</b> <!-- x\n--><![CDATA[a<b]]></p>\n\n'
    "<script>1<2</script><s><x>San\nRemo</x>.</s>&#0;&bad;\n",
}
UNTAGGED = "wide.conll", "tokens", "text", "table.csv", "table.tsv", "html"
INSERTS = [
    *(
        character.encode()
        for character in '\t\t\n\n\r ",;#/_-.|=019\ufeff\u0301\xa0\u2028²한İ😀\xad\u200b。好•'
    ),
    *(character.encode() for character in "[]{}<>&:\\"),
    *(b"<!--", b"</s>", b"null", b"\\u0000", b"[" * 2000),
    *(b"\n\n", b'""', b"-DOCSTART-", b"9" * 12, b"\t" * 1100, b"\0", b"\xff", b"\xe2\x80"),
]
TRAININGS = {
    "interpolated": "",
    "naive-bayes": "--type naive-bayes",
    "laplace": "--smoothing laplace",
    "tables": "--smoothing laplace --order 1",
    "maxent": "--type maxent",
    "memm": "--type memm --feature-columns xpos",
    "spaced-and-not": "{0}/b.tsv --unlabelled {0}/text",
    "crf": "--type crf --column xpos --gazetteer {0}/names --unlabelled {0}/text",
    "columns": "{0}/c.conllu --column all",
    "precomputed": "{0}/d.tsv --weight {0}/d.tsv=1000",
}
ODD_VALUES = [None, True, -1, 0, 1, 2, 3, 0.5, 1e-320, 1e18, 1e308, 2**31 - 1, 2**70, float("nan")]
ODD_VALUES += [
    "",
    "x",
    "\ud800",
    "IOB2",
    "upos+upos+feats",
    [],
    [[]],
    [1],
    ["x"],
    ["0"],
    {},
    {"x": 1},
]


@pytest.fixture(autouse=True)
def numeric_warnings_are_failures():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "a.conllu").write_bytes(CONLLU.encode() * 12)
    (folder / "b.tsv").write_text("北京\tPROPN\n好\tVERB\nSan Remo\tPROPN\n。\tPUNCT\n\n" * 9)
    (folder / "c.conllu").write_text((DATA / "sample.conllu").read_text())
    (folder / "d.tsv").write_text("the\tDET\ndog\tNOUN\nruns\tVERB\n\nruns\tNOUN\n\n" * 250)
    (folder / "names").write_text("San Remo\n")
    (folder / "text").write_text((DATA / "sample.txt").read_text() * 9)
    for name, options in TRAININGS.items():
        arguments = ["train", "-q", f"{folder}/a.conllu", "-o", f"{folder}/{name}.npz"]
        hmmtag.main(
            [*arguments, *(o.format(folder) for o in options.split())], standalone_mode=False
        )
        files.save(files.load(f"{folder}/{name}.npz"), f"{folder}/{name}.json")
    return folder


def outcome(work, *arguments):
    try:
        work(*arguments)
    except Error as error:
        assert str(error)
        return "refused"
    return "done"


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(INSERTS), rng.choice(INSERTS), data[other : other + 20]])
        data[at : at + rng.choice([0, 0, 1, 1, 4, 30, len(data)])] = new
    return bytes(data)


def tag(pipeline, path, request, write_options):
    blocks = list(reader.read_blocks([str(path)], request))
    batches = results_in_order(up_to_error(pipeline.reader, block) for block in blocks)
    tagged = (pipeline.apply(each, confidence_of=[pipeline.columns[0], ENTITY]) for each in batches)
    parts = [serialize(batch, write_options) for batch in tagged]
    writer = Writer(write_options)
    text = b"".join([*writer.file(parts), *writer.close()]).decode(writer.encoding or "utf-8")
    if parts[0].format == "jsonl":
        assert all(isinstance(json.loads(line), dict) for line in text.split("\n")[:-1])


@pytest.mark.parametrize("name", INPUTS)
def test_damaged_input(folder, name, monkeypatch):
    rng, outcomes = random.Random(name), Counter()
    models = [files.load(f"{folder}/{kind}.npz") for kind in ("interpolated", "laplace", "crf")]
    pipelines = [model.configured() for model in (*models, files.load("en-pos"))]
    pipelines.append(models[0].configured(DecodeOptions(keep_tags=True, n_best=2)))
    several = files.load(f"{folder}/columns.npz,en-ner")
    pipelines += [several.configured(DecodeOptions(keep_tags=keep)) for keep in (False, True)]

    def seldom(*values):
        return rng.choice(values) if rng.random() < 0.15 else None

    for _ in range(150 * ROUNDS):
        path = folder / rng.choice([f"input.{name}", "input"])
        path.write_bytes(damaged(INPUTS[name].encode(), rng))
        monkeypatch.setattr(source, "PIECE", seldom(1, 9) or 1 << 20)
        set_preview_bytes(monkeypatch, seldom(5, 40) or 1 << 16)
        pipeline = rng.choice(pipelines)
        options = ReadOptions(
            format=seldom(*input_formats()),
            column=seldom("1", "2", "10", "upos+feats", "misc:NER", "misc"),
            word_column=seldom("1", "2", "3"),
            quoting=seldom(True, False),
            on_error=seldom("skip", "replace") or "stop",
            paragraphs=bool(seldom(True)),
            markup=name == "html" or bool(seldom(True)),
            documents=seldom("file", "line"),
            id_field=seldom("id"),
            separator=seldom("/", "_"),
            tag_names=seldom(("O", "B-PER")) or (),
            offset_unit=seldom("utf-16"),
        )
        request = pipeline.read_request(options)._replace(
            tagged=pipeline.taggers[0].options.keep_tags or bool(seldom(True)),
            spacing=bool(seldom(True)),
        )
        has_entities = ENTITY in pipeline.columns  # or else `prepare_job` refuses such a format
        outputs = [
            f for f in output_formats() if has_entities or not output_named(f).needs_entities
        ]
        flags = bool(seldom(True)), bool(seldom(True))
        output = WriteOptions(rng.choice([None, None, *outputs]), *flags)
        outcomes[outcome(tag, pipeline, path, request, output)] += 1
    assert outcomes["done"] > 15 and outcomes["refused"] > 5


def test_damaged_brat_files(folder):
    rng, outcomes = random.Random(0), Counter()
    pipeline, text = files.load("en-ner").configured(), "Zoë 😀 rows in San\r\nRemo.\n".encode()
    spans = "T1\tPER 0 3\tZoë\nT2\tLOC 14 17;19 23\tSan Remo\nR1\tIn Arg1:T1 Arg2:T2\n".encode()
    for _ in range(200 * ROUNDS):
        (folder / "brat.txt").write_bytes(rng.choice([text, damaged(text, rng)]))
        (folder / "brat.ann").write_bytes(rng.choice([spans, damaged(spans, rng)]))
        options = ReadOptions(on_error=rng.choice(["stop", "stop", "skip", "replace"]))
        request = pipeline.read_request(options)._replace(tagged=True)
        outcomes[outcome(tag, pipeline, folder / "brat.txt", request, WriteOptions("jsonl"))] += 1
    assert outcomes["done"] > 15 and outcomes["refused"] > 5


@pytest.mark.parametrize("name", [name for name in INPUTS if name not in UNTAGGED])
def test_damaged_corpus(folder, name):
    rng, outcomes, path = random.Random(name), Counter(), folder / f"corpus.{name}"
    train = ["train", "-q", "--smoothing", "laplace", "-o", os.devnull, str(path)]
    for _ in range(40 * ROUNDS):
        path.write_bytes(damaged(INPUTS[name].encode(), rng))
        outcomes[outcome(lambda: hmmtag.main(train, standalone_mode=False))] += 1
    assert outcomes["done"] and outcomes["refused"]


@pytest.mark.parametrize("name", [name for name in INPUTS if name not in UNTAGGED] + ["treebank"])
def test_damaged_corpus_of_several_columns(folder, name, capfd):
    whole = (INPUTS.get(name) or (DATA / "sample.conllu").read_text()[:1500] + "\n").encode()
    rng, outcomes = random.Random(name), Counter()
    path, gold = (folder / f"{part}.{name}" for part in ("corpus", "gold"))
    gold.write_bytes(whole)
    commands = [
        f"train --column all -q -o {os.devnull} {path}",
        f"train --column all --folds 2 {path}",
        f"eval -m {folder}/columns.npz,en-ner --errors {path}",
        f"eval -m {folder}/columns.npz --from-text {path} {gold}",
        f"eval {gold} --predicted {path} --errors",
        f"eval {path} --predicted {path} --json",
    ]
    for command in commands * 5 * ROUNDS:
        path.write_bytes(damaged(whole, rng))
        outcomes[outcome(partial(hmmtag.main, standalone_mode=False), command.split())] += 1
    assert outcomes["done"] and outcomes["refused"]


def use(path, folder, rng):
    """Load a model and tag with it: columns, and then raw text for its tokenizer."""
    pipeline = files.load(str(path))
    decoder, n_best = rng.choice(
        [("viterbi", None), ("viterbi", 2), ("posterior", None), ("greedy", None)]
    )
    pipeline = pipeline.configured(DecodeOptions(decoder, rng.random() < 0.3, n_best=n_best))
    for name in "conllu", "text":
        (folder / name).write_bytes(INPUTS[name].encode())
        if name == "conllu" or not pipeline.model.feature_columns:
            request = pipeline.read_request(ReadOptions(name))
            tag(pipeline, folder / name, request, WriteOptions(rng.choice([None, "jsonl"]), True))


@pytest.mark.parametrize("extension", ["npz", "json"])
@pytest.mark.parametrize("name", TRAININGS)
def test_damaged_model_bytes(folder, name, extension):
    rng, outcomes, path = random.Random(name), Counter(), folder / "model"
    whole = (folder / f"{name}.{extension}").read_bytes()
    for _ in range(40 * ROUNDS):
        flipped = bytearray(whole)
        flipped[rng.choice([rng.randrange(len(whole)), -rng.randrange(500)])] ^= 1 << rng.randrange(
            8
        )
        path.write_bytes(rng.choice([flipped, damaged(whole, rng)]))
        outcomes[outcome(use, path, folder, rng)] += 1
    assert outcomes["refused"]


def changed_json(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.85:
        value = value.copy()
        key, other = rng.choices(list(value) if isinstance(value, dict) else range(len(value)), k=2)
        choice = rng.random()
        if choice < 0.15:
            del value[key]
        elif choice < 0.4:
            value[key], value[other] = value[other], value[key]
        else:
            value[key] = changed_json(value[key], rng)
        return value
    if type(value) is int and rng.random() < 0.5:
        return value + rng.choice([-1, 1])
    return rng.choice(ODD_VALUES)


def changed_array(array, rng):
    flat = array.astype(np.int64 if array.dtype.kind == "i" else array.dtype).ravel()
    if not flat.size or rng.random() < 0.4:
        reshaped = [array[None], array.T, flat[:-1], np.tile(array, 2), np.zeros((1 << 30, 0))]
        refilled = [np.zeros_like(array), np.full_like(array, flat.max(initial=0)), np.flip(array)]
        return rng.choice([*reshaped, *refilled, *refilled, flat[:0], array.astype(">f8")])
    odd = {
        "u": [0, 9, 32, 65, 128, 255],
        "i": [-2, -1, 0, flat.max().item() + 1, flat.max(), 2**31 - 1, 2**40],
        "f": [0, -1, 1e-44, 1e4, -1e4, 1e18, 3e38, np.inf, np.nan],
    }
    with np.errstate(over="ignore"):
        flat[rng.choice([0, -1, rng.randrange(flat.size)])] = rng.choice(odd[flat.dtype.kind])
    return flat.reshape(array.shape)


@pytest.mark.parametrize("name", TRAININGS)
def test_changed_json_fields(folder, name):
    rng, outcomes, path = random.Random(name), Counter(), folder / "model"
    contents = json.loads((folder / f"{name}.json").read_bytes())
    for key in list(contents) * 4 * ROUNDS:
        path.write_text(json.dumps(contents | {key: changed_json(contents[key], rng)}))
        outcomes[outcome(use, path, folder, rng)] += 1
    assert outcomes["done"] and outcomes["refused"]


@pytest.mark.parametrize("name", TRAININGS)
def test_changed_npz_fields(folder, name):
    rng, outcomes, path = random.Random(name), Counter(), folder / "model"
    with np.load(folder / f"{name}.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    for key in list(arrays) * 6 * ROUNDS:
        if key == "header":
            new = np.frombuffer(json.dumps(changed_json(header, rng)).encode(), np.uint8)
        else:
            new = changed_array(arrays[key], rng)
        np.savez(stream := io.BytesIO(), **arrays | {key: new})
        path.write_bytes(stream.getvalue())
        outcomes[outcome(use, path, folder, rng)] += 1
    assert outcomes["done"] and outcomes["refused"]
