"""An index must give the answers that its documents give."""

import random

import pytest

import dedup
from dedup.index.source import IndexSource
from tests import reference
from tests.samples import corpus, edited, random_text, read_jsonl, write_jsonl

EVERYTHING = {"loner": random_text("loner")} | corpus(seed=3, size=459)
OLD, NEW = (dict(list(EVERYTHING.items())[part]) for part in (slice(440), slice(440, None)))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    with dedup.Index(tmp_path_factory.mktemp("index") / "old.db") as index:
        for start in range(0, len(OLD), 60):
            index.add(list(OLD.items())[start : start + 60])
        yield index


@pytest.fixture
def texts_read(monkeypatch):
    """The number of stored texts that have been decompressed."""
    counts, original = [], IndexSource._batch
    monkeypatch.setattr(IndexSource, "_batch", lambda self, rows: counts.append(len(rows)) or original(self, rows))
    return lambda: sum(counts)


SEARCHES = [{}, {"threshold": 0.5}, {"threshold": 0.95}, {"method": "exact"}, {"measure": "containment"}]


@pytest.mark.parametrize("options", SEARCHES, ids=str)
def test_pairs_and_groups_within_an_index(filled, options):
    assert list(dedup.pairs(filled, **options)) == list(dedup.pairs(OLD, **options)) != []
    assert dedup.scan(filled, **options) == dedup.scan(OLD, **options)


@pytest.mark.parametrize("options", [*SEARCHES, {"containing": True}], ids=str)
def test_pairs_and_removals_against_an_index(filled, options):
    for new in (NEW, *({name: text} for name, text in list(NEW.items())[:6])):
        assert list(dedup.pairs(new, against=filled, **options)) == list(dedup.pairs(new, against=OLD, **options))
    assert dedup.clean(NEW, against=filled, **options) == dedup.clean(NEW, against=OLD, **options)


@pytest.mark.parametrize(
    "options", [{}, {"threshold": 0.95}, {"measure": "containment"}, {"containing": True}], ids=str
)
def test_a_search_against_an_index_reads_little_of_it(filled, texts_read, options):
    assert list(dedup.pairs([OLD["loner"]], against=filled, **options)) == [
        ("loner", "0", 1.0) if "containing" in options else ("0", "loner", 1.0)
    ]
    assert texts_read() == 1


def test_a_lower_threshold_says_that_it_reads_everything(run, filled, tmp_path):
    outcome = run("pairs", write_jsonl(tmp_path / "new.jsonl", NEW), "--against", filled.path, "-t", "0.4")
    assert "dedup index retune" in outcome.stderr


@pytest.mark.parametrize("length", [5, 9, 23, 24, 40, 300])
def test_every_verbatim_excerpt_is_traced_to_its_book(index, length):
    books = {f"book{seed}": random_text(seed, 600) for seed in range(110)}
    index.add(books)
    for name in list(books)[:15]:
        start = random.Random(name).randrange(300)
        excerpt = " ".join(books[name].split()[start : start + length])
        assert list(dedup.pairs({"q": excerpt}, against=index, measure="containment")) == [("q", name, 1.0)]
        assert index.similar(excerpt, measure="containment") == [(name, 1.0)]


def test_short_items_of_an_index_are_found_inside_a_long_text(index):
    items = {f"item{seed}": random_text(seed, 5 + seed % 30) for seed in range(900)}
    index.add(items)
    page = " ".join([random_text("before"), items["item0"], random_text("after"), items["item29"]])
    assert [pair.a for pair in dedup.pairs([page], against=index, containing=True)] == ["item0", "item29"]


@pytest.mark.parametrize("measure", ["jaccard", "containment"])
def test_similar_gives_the_brute_force_ranking(filled, measure):
    sets = reference.shingle_sets(OLD)
    rankings = [list(dedup.similar(NEW, against=against, top=5, measure=measure)) for against in (filled, OLD)]
    for from_index, from_texts in zip(*rankings, strict=True):
        query = reference.shingle_set(NEW[from_index.query])
        scored = [(name, reference.MEASURES[measure](query, other)) for name, other in sets.items() if query & other]
        expected = sorted(scored, key=lambda match: -match[1])[:5]
        assert from_texts.matches == expected
        assert [match for match in from_index.matches if match.score >= 0.3] == [
            hit for hit in expected if hit[1] >= 0.3
        ]


def test_boilerplate_neither_hides_the_match_nor_makes_every_page_a_candidate(index, texts_read):
    menu = random_text("menu", 150)
    pages = {str(seed): f"{menu} {random_text(seed, 20 + seed % 97)}" for seed in range(3000)}
    index.add(pages)
    query = edited(pages["1500"])
    matches = index.similar(query)
    assert texts_read() < 100
    assert matches == next(dedup.similar([query], against=pages)).matches
    assert matches[0].id == "1500"


def test_a_document_named_by_id_is_not_its_own_match(filled):
    name = next(iter(dedup.pairs(OLD))).a
    expected = [match for match in filled.similar(OLD[name], top=4) if match.id != name][:3]
    assert filled.similar(id=name, top=3) == expected == next(dedup.similar(id=name, against=OLD, top=3)).matches
    with pytest.raises(dedup.UsageError, match="no document has the id 'nobody'"):
        filled.similar(id="nobody")


@pytest.mark.parametrize("options", [{}, {"threshold": 0.8}, {"measure": "containment"}], ids=str)
def test_an_index_without_passages_answers_too(path, options):
    with dedup.Index(path, passages=False) as index:
        index.add(OLD)
        index.info(verify=True)
        assert list(dedup.similar(NEW, against=index, **options)) == list(dedup.similar(NEW, against=OLD, **options))
        assert list(dedup.pairs(NEW, against=index, **options)) == list(dedup.pairs(NEW, against=OLD, **options))


@pytest.mark.parametrize("threshold", [0.5, 0.02])
def test_retune_gives_the_bands_of_a_fresh_run(index, texts_read, threshold):
    index.add(OLD)
    index.retune(threshold=threshold)
    settings, tuning = index.info().settings, dedup.tune(threshold=threshold)
    assert (settings["bands"], settings["rows"], settings["permutations"]) == (
        tuning.bands,
        tuning.rows,
        tuning.permutations,
    )
    assert list(dedup.pairs(NEW, against=index)) == list(dedup.pairs(NEW, against=OLD, threshold=threshold))
    assert texts_read() < len(OLD)


def test_daily_batches_keep_what_one_run_keeps_even_if_each_is_run_twice(run, path, tmp_path):
    run("index", "add", path)
    kept = []
    for day in range(5):
        batch = write_jsonl(tmp_path / "today.jsonl", dict(list(EVERYTHING.items())[92 * day : 92 * (day + 1)]))
        for _ in range(2):
            assert (
                run("clean", batch, "-o", tmp_path / "out.jsonl", "--against", path, "--update", "--overwrite").status
                == 0
            )
        kept += [record["id"] for record in read_jsonl(tmp_path / "out.jsonl")]
    assert kept == dedup.clean(EVERYTHING).kept == [document.id for document in dedup.read(path)]


def test_update_needs_an_index_and_a_failed_run_leaves_it_unchanged(index, tmp_path):
    with pytest.raises(dedup.UsageError, match="exactly one index"):
        dedup.clean(NEW, against=OLD, update=True)
    with pytest.raises(dedup.DedupError):
        dedup.clean(NEW, against=index, update=True, output="/dev/full", removed=tmp_path / "log.jsonl")
    assert len(index) == 0
    assert dedup.clean(iter(NEW.items()), against=index, update=True).kept == [document.id for document in index]


def test_removed_documents_do_not_crowd_out_the_next_best(index):
    page = random_text("page", 300)
    index.add(OLD | {f"copy {number}": page for number in range(20)})
    index.add({f"half {number}": page[: len(page) // 2 - 40 * number] for number in range(3)})
    assert {match.score for match in index.similar(page, top=3)} == {1.0}
    index.remove(*(f"copy {number}" for number in range(20)))
    assert [match.id for match in index.similar(page, top=3)] == ["half 0", "half 1", "half 2"]
