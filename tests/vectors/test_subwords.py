"""The bundled subword table, and its segmentation against the `tokenizers` package."""

import pickle
import random

import numpy as np
import pytest
from conftest import ROOT

from hmmtag.core.strings.spans import Spans
from hmmtag.vectors.subwords import multilingual_vectors, subword_vectors

TABLE = ROOT / "hmmtag" / "bundled" / "subwords-1.npz"
WORDS = """unbelievably Donaudampfschiff evlerinizden Москвы Θεσσαλονίκη ירושלים المدينة می‌خواهم
नमस्ते தமிழ்நாடு ኢትዮጵያ საქართველო Հայաստան กรุงเทพมหานคร 北京大学 ひらがな 대한민국 Ọ̀ṣun ﬁnal
Ｆｕｌｌ 3½ e-mail 🙂🙂 ⲛⲟⲩⲧⲉ a𐌰b ´s""".split()  # noqa: SIM905


def segmented(words):
    vectors = multilingual_vectors()
    bounds, piece = vectors.segment(Spans.of(words))
    pieces = vectors.pieces.spans[piece].tolist()
    return [pieces[bounds[k] : bounds[k + 1]] for k in range(len(words))]


def test_the_table_that_saved_models_need_never_changes():
    expected = "b147c65f5c1d8c32e06527c9af8a855ed33c29f6cd0657aaf60254766a05a252"
    assert subword_vectors("subwords-1").hash == expected and TABLE.stat().st_size <= 12e6


def test_segmentation_is_that_of_the_tokenizers_package():
    tokenizers = pytest.importorskip("tokenizers")
    pieces, scores = multilingual_vectors().pieces.tolist(), np.load(TABLE)["scores"].tolist()
    model = tokenizers.models.Unigram([("<unk>", 0), *zip(pieces, scores, strict=True)], 0)
    peer, steps = tokenizers.Tokenizer(model), tokenizers.pre_tokenizers
    without_joiners = tokenizers.normalizers.Replace("\u200c", " ")
    peer.normalizer = tokenizers.normalizers.Sequence(
        [tokenizers.normalizers.NFKC(), without_joiners]
    )
    peer.pre_tokenizer = steps.Sequence([steps.WhitespaceSplit(), steps.Metaspace()])

    rng = random.Random(0)
    made_up = ["".join(rng.choices(pieces, k=3)).replace("▁", "") for _ in range(3000)]
    words = [*WORDS, "two words", *made_up]
    expected = [[pieces[k - 1] for k in peer.encode(word).ids if k] for word in words]
    assert segmented(words) == expected


def test_a_vector_is_the_mean_of_its_pieces():
    vectors, arrays = multilingual_vectors(), np.load(TABLE)
    codes, step = arrays["codes"], arrays["step"]
    for pieces, found in zip(segmented(WORDS), vectors.of(Spans.of(WORDS)), strict=True):
        packed = codes[vectors.pieces.find(Spans.of(pieces))]
        values = np.stack([packed % 16, packed // 16], axis=2).reshape(len(pieces), -1) - 7.5
        assert np.abs(found - 64 * step * values.mean(axis=0)).max() <= 0.501


def test_odd_words_have_vectors_too():
    words = ["", "\n", "a\0b", "x" * 60_000, "x" * 63, "\udcff"]
    found = multilingual_vectors().of(Spans.of(words))
    assert not found[:2].any() and found[2:].any(axis=1).all() and (found[3] == found[4]).all()
    assert multilingual_vectors().of(Spans.of([])).shape == (0, 64)


def test_a_pickle_holds_only_the_name():
    data = pickle.dumps(multilingual_vectors())
    assert len(data) < 200 and pickle.loads(data) is multilingual_vectors()
