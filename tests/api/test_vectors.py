import re

import numpy as np
import pytest

import dedup
from dedup.core.cascade import Cascade
from dedup.core.ragged import Ragged
from dedup.core.settings import Settings
from dedup.features.points import points_of
from dedup.lsh.families import family_for
from dedup.search import costs, inverted_lists
from tests.features.vector_samples import LIMITS, by_ids, cascade_accepts, closeness, planted, true_pairs, true_removals
from tests.samples import corpus, random_text

measures = pytest.mark.parametrize("measure", LIMITS)
methods = pytest.mark.parametrize("method", ["exact", "lsh", "kmeans"])


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(inverted_lists, "TILE_ROWS", 70)
    monkeypatch.setattr(inverted_lists, "TILE_COLUMNS", 90)


@measures
@methods
def test_pairs_are_those_of_brute_force_with_any_number_of_workers(measure, method):
    vectors, limit = planted(measure, 800), LIMITS[measure]
    true, found = true_pairs(vectors, **limit), list(dedup.pairs(vectors, method=method, workers=3, **limit))
    assert by_ids(found) == pytest.approx({pair[:2]: true[pair[:2]] for pair in found})
    assert len(by_ids(found)) == len(found) >= len(true) * {"exact": 1, "lsh": 0.99, "kmeans": 0.97}[method] > 300
    assert found == list(dedup.pairs(vectors, method=method, workers=1, **limit))


@measures
@methods
def test_against_gives_only_pairs_across(measure, method):
    new, old = np.split(planted(measure), [100])
    true = true_pairs(new, against=old, **LIMITS[measure])
    found = by_ids(dedup.pairs(new, against=old, method=method, **LIMITS[measure]))
    assert found.keys() <= true.keys()
    assert len(found) >= 0.97 * len(true) > 50


@measures
@methods
def test_every_removal_has_a_kept_witness(measure, method):
    vectors, limit = planted(measure), LIMITS[measure]
    cleaned, true = dedup.clean(vectors, method=method, **limit), true_pairs(vectors, **limit)
    for removed, witness, score in cleaned.removed:
        assert (witness in cleaned.kept, score) == (True, pytest.approx(true[witness, removed]))
    differing = {int(removal.id) for removal in cleaned.removed} ^ set(true_removals(vectors, **limit))
    assert len(differing) <= (0 if method == "exact" else 3)
    groups = dedup.scan(vectors, method=method, **limit)
    assert {(match.id, group.keep, match.score) for group in groups for match in group.duplicates} == {*cleaned.removed}


@measures
@methods
@pytest.mark.filterwarnings("ignore:.*is a chain")
def test_components_and_matching(measure, method):
    import networkx

    vectors, options = planted(measure), LIMITS[measure] | {"method": method}
    graph = networkx.Graph(pair[:2] for pair in dedup.pairs(vectors, **options))
    components = {frozenset(component.members) for component in dedup.scan(vectors, transitive=True, **options)}
    assert components == set(map(frozenset, networkx.connected_components(graph)))
    matched = list(dedup.pairs(vectors[:50], against=vectors[::-1], one_to_one=True, **options))
    assert [score for _, _, score in matched] == [1 if measure == "cosine" else 0] * 50


@measures
@methods
def test_similar_ranks_as_brute_force_does(measure, method):
    vectors = planted(measure, 2500)
    rankings = dedup.similar(vectors[:5], against=vectors[5:], top=7, measure=measure, method=method)
    for ranking, scores in zip(rankings, closeness(vectors[:5], vectors[5:], measure), strict=True):
        assert [match.score for match in ranking.matches] == pytest.approx(np.abs(np.sort(scores)[::-1][:7]))
        assert all(abs(scores[int(name)]) == pytest.approx(score) for name, score in ranking.matches)


@pytest.mark.parametrize("steps", ["or:4,and:4", "and:6,or:2", "or:2,and:12", "or:3,and:5,or:2,and:3"])
@pytest.mark.parametrize("measure", ["jaccard", *LIMITS])
def test_a_cascade_decides_which_pairs_are_found(measure, steps, tmp_path):
    if measure == "jaccard":
        documents, options = list(corpus().values()), {"threshold": 0.3}
        points = points_of(Ragged.of_texts(documents), Settings())
    else:
        documents, options = planted(measure), LIMITS[measure] | ({"width": 3} if measure == "euclidean" else {})
        points = Ragged.of_rows(documents.astype("f4"))
    cascade = Cascade.parse(steps)
    settings = Settings.of(options | {"dimension": 40, "amplify": steps})
    signatures = family_for(settings, settings.signature_length).signatures(points)[:, : cascade.length]
    passes = cascade_accepts(cascade.steps, signatures[:, None] == signatures)
    true = list(dedup.pairs(documents, **options | {"method": "exact"}))
    expected = [pair for pair in true if passes[int(pair.a), int(pair.b)]]
    assert list(dedup.pairs(documents, amplify=steps, **options)) == expected
    assert len(expected) < len(true) or steps != "and:6,or:2"
    with dedup.Index(tmp_path / "index.db", amplify=cascade, **options) as index:
        index.add(documents)
        across = {pair for pair in dedup.pairs(documents, against=index) if int(pair.a) < int(pair.b)}
        assert across == set(expected)
        index.info(verify=True)


@methods
def test_limits_are_inclusive_and_a_vector_equals_itself(method):
    vectors = np.random.default_rng(0).standard_normal((40, 33)).astype("f4")
    doubled = np.vstack([vectors, vectors])
    assert [pair.score for pair in dedup.pairs(doubled, threshold=1, method=method)] == [1.0] * 40
    assert [pair.score for pair in dedup.pairs(doubled, radius=0, method=method)] == [0.0] * 40
    assert list(dedup.pairs([[3, 4], [4, 3]], threshold=0.96, method=method)) == [("0", "1", 0.96)]
    assert list(dedup.pairs([[0, 0], [3, 4]], radius=5, method=method)) == [("0", "1", 5)]


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_the_exact_method_loses_nothing_to_rounding(scale, offset):
    vectors = planted().astype(float) * scale + offset
    true = true_pairs(vectors, "euclidean", radius=2.5 * scale)
    assert by_ids(dedup.pairs(vectors, radius=2.5 * scale, method="exact")).keys() == true.keys()


@measures
@methods
def test_sets_with_nothing_or_only_copies(measure, method):
    options = LIMITS[measure] | {"method": method}
    for count in (0, 1, 5000):
        assert len(dedup.clean(np.ones((count, 8)), **options).removed) == max(0, count - 1)
    with pytest.warns(dedup.DedupWarning, match="NaN"):
        assert dedup.clean(np.full((3, 8), np.nan), **options).kept == ["0", "1", "2"]


@methods
def test_texts_are_compared_by_their_word_counts(method):
    texts = [random_text(seed, 60, 30) for seed in range(200)]
    counts = np.array([[text.split().count(f"w{word}") for word in range(30)] for text in texts])
    true, found = (
        true_pairs(counts, "cosine", 0.81),
        by_ids(dedup.pairs(texts, measure="cosine", threshold=0.81, method=method)),
    )
    assert found == pytest.approx({pair: true[pair] for pair in found})
    assert len(found) >= len(true) * {"exact": 1, "lsh": 0.99, "kmeans": 0.95}[method] > 100


def test_the_summary_names_the_method_and_rows_name_the_distance(run, tmp_path, monkeypatch):
    np.save(path := tmp_path / "v.npy", planted(count=4000))
    assert "--method exact" in run("pairs", path, "-t", 0.5).stderr
    monkeypatch.setattr(costs, "_NEGLIGIBLE", 0)
    assert re.search(r"--method lsh.* chance of 99\.\d+%", run("pairs", path, "-t", 0.999).stderr)
    assert re.search(r"k-means cells; they find [\d.]+% of", run("pairs", path, "--method", "kmeans").stderr)
    assert list(run("pairs", path, "--radius", 1, "--format", "jsonl").rows()[0])[:3] == ["a", "b", "distance"]
    assert "distance" in run("scan", path, "--radius", 1, "--format", "jsonl").rows()[0]["duplicates"][0]
    assert run("scan", path, "--radius", 1, "--html", tmp_path / "scan.html").status == 0
    assert "<h2>Distances</h2>" in (tmp_path / "scan.html").read_text()


def test_stats_gives_the_effective_dimension(run, tmp_path):
    generator = np.random.default_rng(0)
    vectors = generator.standard_normal((3000, 12)) @ np.linalg.qr(generator.standard_normal((80, 12)))[0].T
    np.save(path := tmp_path / "v.npy", np.vstack([vectors, vectors[:100], np.zeros(80)]))
    [row] = run("stats", path, "--format", "jsonl").rows()
    assert {"documents": 3101, "blank": 1, "distinct_documents": 3000, "dimensions": 80}.items() <= row.items()
    assert row["effective_dimension"] == pytest.approx(12, rel=0.1)


@pytest.mark.parametrize(
    ("documents", "options", "message"),
    [
        (np.eye(3), {"measure": "jaccard"}, "vectors go with `measure`"),
        (np.eye(3), {"measure": "euclidean"}, "needs `radius`"),
        (np.eye(3), {"measure": "hamming", "threshold": 0.9}, "takes `radius`"),
        (np.eye(3), {"measure": "cosine", "radius": 1}, "`radius` goes with"),
        (np.eye(3), {"radius": -1}, "`radius` must"),
        (np.eye(3), {"stem": "english"}, "work on words"),
        (np.eye(3), {"amplify": "and:2", "rows": 2}, "one or the other"),
        (np.ones((2, 2, 2)), {}, "shape"),
        (["a text"], {"radius": 1}, "the input is text"),
        (["a text"], {"method": "kmeans"}, '`method="kmeans"` goes with'),
    ],
)
def test_wrong_usage(documents, options, message):
    with pytest.raises(dedup.UsageError, match=message):
        list(dedup.pairs(documents, **options))
