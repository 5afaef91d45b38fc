"""A real scheduler and two worker processes give the bytes of one machine."""

import random
from pathlib import Path

import pytest

import dedup
from tests import samples

JSONL = ("--format", "jsonl")
POLICIES = [("--keep", keep) for keep in ("first", "last", "longest", "shortest")] + [("--keep-by", "stars")]


@pytest.fixture
def cluster(scheduler):
    return "--scheduler", scheduler


def write_shards(documents, folder="in", files=3):
    generator = random.Random(0)
    records = [{"id": name, "text": text, "stars": generator.randrange(5)} for name, text in documents.items()]
    for number in range(files):
        samples.write_jsonl(Path(folder, f"{number}.jsonl"), records[number::files])


@pytest.fixture
def _corpus(task_size):
    """Several splits, shuffle partitions and packs. The old documents resemble new ones."""
    task_size("200kB")
    documents = list(samples.corpus(1, 260).items())
    write_shards(dict(documents[:200]) | {"blank": " ", "lone \ud83d": documents[0][1]})
    write_shards(dict(documents[200:]), "old", 2)


def chain(length, step=10):
    windows = [(str(n), samples.numbered_words(n * step, n * step + 200 + n % 3)) for n in range(length)]
    random.Random(0).shuffle(windows)
    return dict(windows)


def near_copies(count, length=100):
    words = samples.random_text(0, length).split()
    return {str(n): " ".join([*words[: n % length], f"own{n}", *words[n % length + 1 :]]) for n in range(count)}


@pytest.mark.usefixtures("_corpus")
@pytest.mark.parametrize("policy", POLICIES, ids=" ".join)
@pytest.mark.parametrize("more", [(), ("--against", "old", "--transitive")], ids=" ".join)
def test_clean(same, cluster, policy, more):
    outcome = same(cluster, "clean", "in", *policy, *more)
    assert len(outcome["files"][0]) == 3
    assert outcome["files"][1].count(b"\n") > 40


@pytest.mark.usefixtures("_corpus")
@pytest.mark.parametrize(
    "arguments",
    [
        "clean in --against old",
        "clean in --transitive",
        "clean in --against old --containing",
        "clean in --ignore-common 0.02",
        "pairs in --format jsonl",
        "pairs in --format csv --against old",
        "pairs in --format jsonl --one-to-one",
        "pairs in --format jsonl --method exact -t 0.5",
        "scan in --format jsonl --against old --html report.html",
        "scan in --format jsonl --transitive --keep longest",
    ],
)
def test_commands(same, cluster, arguments):
    outcome = same(cluster, *arguments.split())
    assert (outcome["stdout"] or outcome["files"][1]).count(b"\n") > 10


@pytest.mark.parametrize("command", ["clean", "clean --transitive", "scan --transitive --format jsonl"])
def test_a_long_chain(same, cluster, task_size, command):
    task_size("1MB")
    write_shards(chain(1500))
    outcome = same(cluster, *command.split(), "in")
    assert (outcome["stdout"].count(b"\n") == 1) or outcome["files"][1].count(b"\n") > 900


@pytest.mark.parametrize(("command", "size"), [("clean", "32MB"), ("clean --transitive", "")])
def test_50000_near_copies(same, cluster, task_size, command, size):
    task_size(size)
    write_shards(near_copies(50_000), files=5)
    assert same(cluster, *command.split(), "in")["files"][1].count(b"\n") > 49_900


def test_python_takes_a_client_and_documents_in_memory(client):
    documents = samples.corpus(2)
    assert list(dedup.pairs(documents, client=client)) == list(dedup.pairs(documents)) != []
    assert dedup.scan(iter(documents.items()), client=client) == dedup.scan(documents)
    cleaned, expected = dedup.clean(documents, client=client), dedup.clean(documents)
    assert (cleaned, cleaned.kept) == (expected, expected.kept)
    assert client.status == "running"
