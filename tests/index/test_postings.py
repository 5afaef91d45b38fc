import numpy as np
import pytest

from dedup.index import postings as module
from dedup.index.postings import Postings, entries_of


@pytest.fixture
def postings(index):
    with index._database.writing() as connection:
        yield Postings(connection, "samples")


def test_lists_equal_a_dictionary_through_merges(postings, monkeypatch):
    monkeypatch.setattr(module, "_PART_BITS", 8)
    generator, expected = np.random.default_rng(0), {}
    vocabulary = np.append(generator.integers(0, 2**64, 500, np.uint64), np.array([0, 2**64 - 1], np.uint64))
    for document in range(1, 100):
        keys = generator.choice(vocabulary, generator.integers(1, 200), replace=False)
        postings.add(entries_of(keys, np.full(len(keys), document)))
        for key in keys.tolist():
            expected.setdefault(key, []).append(document)
        assert len(postings._segments) <= 12
    lists, _ = postings.find(vocabulary)
    assert [lists[row].tolist() for row in range(len(lists))] == [expected.get(key, []) for key in vocabulary.tolist()]


def test_a_budget_leaves_the_longest_lists_unread(postings):
    keys, counts = np.array([1 << 28, 2 << 28, 3 << 28], np.uint64), [50_000, 3, 20_000]
    postings.add(entries_of(np.repeat(keys, counts), np.arange(sum(counts))))
    lists, was_read = postings.find(keys, budget=100)
    assert (lists.sizes.tolist(), was_read.tolist()) == ([0, 3, 20_000], [False, True, True])
