import zipfile

import pandas as pd
import pytest

import dedup
from tests.passages.writing import prose
from tests.samples import write_files, write_jsonl

LAYOUTS = {
    "moodle": lambda name, user, upload: f"{name}_{user}_assignsubmission_file_/{upload}.txt",
    "flat moodle": lambda name, user, upload: f"{name}_{user}_assignsubmission_file_{upload}.txt",
    "canvas": lambda name, user, upload: f"{name}_{user}_{user}0{upload}_essay.txt",
    "brightspace": lambda name, user, upload: f"{user}-9 - {name} - Mar {upload}, 2024 930 AM/essay.txt",
}
MOODLE = LAYOUTS["moodle"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shares(*arguments, **options):
    return sorted((result.author, result.copied) for result in dedup.check(*arguments, **options))


@pytest.mark.parametrize("path", LAYOUTS.values(), ids=LAYOUTS)
def test_a_draft_is_no_source_but_a_namesake_is(path):
    with zipfile.ZipFile("class.zip", "w") as archive:
        for name, user, upload, seed in [("zoë", 11, 1, 1), ("zoë", 11, 2, 1), ("li", 12, 1, 2), ("li", 13, 1, 2)]:
            archive.writestr(path(name, user, upload), prose(seed))
    assert shares("class.zip") == [("li (12)", 1), ("li (13)", 1), ("zoë", 0), ("zoë", 0)]


@pytest.mark.parametrize("path", LAYOUTS.values(), ids=LAYOUTS)
def test_an_earlier_attempt_is_no_source_in_files_or_in_an_index(tmp_path, path):
    write_files(tmp_path / "old", {path("ann", 11, 1): prose(1), path("bob", 12, 1): prose(2)})
    write_files(tmp_path / "new", {path("ann", 11, 2): prose(1), path("cy", 13, 2): prose(2)})
    with dedup.Index("old.db") as index:
        index.add("old")
    for old in ("old", "old.db"):
        assert shares("new", against=old) == [("ann", 0), ("cy", 1)]
    assert shares(f"new/{path('ann', 11, 2)}", against="old") == [("ann", 0)]


def test_moodle_students_are_followed_to_another_assignment_but_not_to_another_class(tmp_path):
    for folder, first, names in [("final", 10, "ann bob cy"), ("draft", 20, "ann bob cy"), ("other", 30, "ann di ed")]:
        write_files(
            tmp_path / folder, {MOODLE(name, first + n, 1): prose(name) for n, name in enumerate(names.split())}
        )
    assert shares("final", against="draft") == [("ann", 0), ("bob", 0), ("cy", 0)]
    assert shares("final", against="other") == [("ann", 1), ("bob", 0), ("cy", 0)]


def test_members_of_a_moodle_group_are_one_author_and_double_names_are_not(tmp_path):
    groups = {"Team-1-Ann": 1, "Team-1-Bob": 1, "Team-2-Cy": 2, "Team-2-Di": 2, "Team-3-Ed": 2}
    people = {"Anne-Marie Roy": 1, "Anne-Sophie Gay": 1, "Bob Lee": 2}
    for folder, seeds in {"groups": groups, "people": people}.items():
        write_files(tmp_path / folder, {MOODLE(name, n, 1): prose(seeds[name]) for n, name in enumerate(seeds, 1)})
    assert shares("groups") == [("Team-1", 0)] * 2 + [("Team-2", 1)] * 2 + [("Team-3-Ed", 1)]
    assert [copied for _, copied in shares("people")] == [1, 1, 0]


def test_blackboard_receipts_name_students_and_count_only_for_a_typed_answer(tmp_path):
    def attempt(name, user, day, typed="There is no student submission text data for this assignment."):
        stem = f"Essay_1_{user}_attempt_2024-03-0{day}-09-30-00"
        head = f"Name: {name} ({user})\nAssignment: Essay 1\nCurrent Grade: Needs Grading\n"
        tail = "Comments:\nThere are no student comments for this assignment.\n\nFiles:\n"
        return stem, {f"{stem}.txt": f"{head}\nSubmission Field:\n{typed}\n\n{tail}"}

    files = attempt("Cy Ng", "c_ng", 1, f"<p>{prose(2)}</p>")[1]
    for name, user, day, seed in [("Ann Ré", "are", 1, 1), ("Ann Ré", "are", 2, 1), ("Bo Ng", "b_ng", 1, 2)]:
        stem, receipt = attempt(name, user, day)
        files |= receipt | {f"{stem}_essay.txt": prose(seed)}
    assert shares(write_files(tmp_path, files)) == [("Ann Ré", 0), ("Ann Ré", 0), ("Bo Ng", 1), ("Cy Ng", 1)]


def test_each_other_adds_the_class_to_the_sources_once():
    essays, books = {"a": prose(1), "b": prose(1), "c": prose(2)}, {"book": prose(2)}
    for against in (books, books | essays):
        results = dedup.check(essays, against=against, each_other=True)
        assert [[source.id for source in result.sources] for result in results] == [["b"], ["a"], ["book"]]


@pytest.mark.parametrize("container", [list, iter, pd.DataFrame])
def test_sources_in_memory_name_their_authors_too(container):
    essays = [{"student": name, "text": prose(1)} for name in ("ann", "bob")]
    drafts = [{"student": "ann", "text": prose(1) + " More to come."}]
    assert shares(essays, against=container(drafts), author_field="student") == [("ann", 0), ("bob", 1)]
    for nameless in ([{"text": prose(1)}], [prose(1)], pd.Series([prose(1)])):
        assert shares(essays, against=nameless, author_field="student") == [("ann", 1), ("bob", 1)]


def test_the_sources_can_have_fields_of_their_own(tmp_path):
    books = write_jsonl(tmp_path / "books.jsonl", [{"isbn": "7", "text": prose(2), "chapter": prose(1)}])
    [result] = dedup.check([prose(1)], against=books, against_text_field="chapter", against_id_field="isbn")
    assert [source.id for source in result.sources] == ["7"]
    with pytest.raises(dedup.UsageError, match="need `against`"):
        dedup.check([prose(1)], against_id_field="isbn")
