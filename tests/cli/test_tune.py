import pytest


def test_jsonl(run):
    [row] = run("tune", "--bands", 20, "--rows", 5, "--format", "jsonl").rows()
    assert (row["bands"], row["rows"]) == (20, 5)
    assert (row["recall"], row["midpoint"]) == pytest.approx((0.9996, 0.5493), abs=1e-4)
    assert [similarity for similarity, _ in row["curve"]] == [step / 20 for step in range(21)]
    assert dict(row["curve"])[0.5] == pytest.approx(0.470, abs=1e-3)


def test_the_drawing_marks_the_threshold(run):
    lines = run("tune").stdout.splitlines()
    assert lines[0].startswith("21 bands of 6 rows")
    assert [line.split()[0] for line in lines if line.endswith("< threshold")] == ["0.80"]


def test_the_signature_grows_when_the_recall_needs_it(run):
    [row] = run("tune", "-t", 0.02, "--format", "jsonl").rows()
    assert row["recall"] >= 0.995
    assert row["permutations"] == row["bands"] * row["rows"] > 128
