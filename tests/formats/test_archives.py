import gzip
import io
import os
import tarfile
import zipfile

import pytest

import dedup
from tests.formats.makers import DOCUMENT_MAKERS, RECORDS, tarred, zipped
from tests.samples import jsonl, write_files

TEXT, OTHER = RECORDS["a"], RECORDS["b"]
BOTH = pytest.mark.parametrize(("pack", "name"), [(zipped, "in.zip"), (tarred, "in.tar")], ids=["zip", "tar"])


def members(content):
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        return {entry.name: archive.extractfile(entry).read() for entry in archive}


@BOTH
def test_the_submissions_of_a_class(read, clean, pack, name):
    files = {
        "al/essay.docx": DOCUMENT_MAKERS["docx"](TEXT),
        "al/~$essay.docx": b"\0\0",
        "bo.tgz": gzip.compress(tarred({"essay.pdf": DOCUMENT_MAKERS["pdf"](TEXT), "notes.md": "red kite"})),
        "cy/answers.jsonl": jsonl({"one": OTHER, "two": TEXT}),
        "zoë.txt": OTHER.encode("utf-16"),
        "__MACOSX/._zoë.txt": b"\0\0",
    }
    documents, warnings = read(pack(files), name)
    places = [
        "al/essay.docx",
        "bo.tgz/essay.pdf",
        "bo.tgz/notes.md",
        "cy/answers.jsonl:1",
        "cy/answers.jsonl:2",
        "zoë.txt",
    ]
    assert ([document.at for document in documents], warnings) == ([f"{name}/{place}" for place in places], [])
    written = members(clean(pack(files), name))
    assert members(gzip.decompress(written.pop("bo.tgz"))) == {"notes.md": b"red kite"}
    del files["bo.tgz"], files["zoë.txt"]
    assert written == files | {"cy/answers.jsonl": jsonl({"one": OTHER})}


@BOTH
def test_include_chooses_members_and_the_others_are_kept(read, clean, pack, name):
    files = {"a.txt": b"red kite", "b.txt": b"red kite", "c.py": b"red kite"}
    assert len(read(pack(files), name, include="*.txt")[0]) == 2
    assert list(members(clean(pack(files), name, include="*.txt"))) == ["a.txt", "c.py"]


@BOTH
def test_a_member_never_chooses_where_we_write(tmp_path, monkeypatch, pack, name):
    files = {"../up.txt": "one", f"{tmp_path}/absolute.txt": "two", "x/../../../far.jsonl": jsonl(RECORDS)}
    monkeypatch.chdir(write_files(tmp_path / "work", {name: pack(files)}))
    assert len(dedup.clean(name, output="out").removed) == 1
    made = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert made == {f"work/{name}", f"work/out/{name}", "work/out.removed.jsonl"}


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_zip_methods(read, clean, method):
    content = zipped({"a.txt": TEXT * 100, "b.jsonl": jsonl({"x": TEXT * 100, "y": OTHER}), "c.txt": ""}, method)
    assert [document.text for document in read(content, "in.zip")[0]] == [TEXT * 100, TEXT * 100, OTHER, ""]
    assert members(clean(content, "in.zip"))["b.jsonl"] == jsonl({"y": OTHER})


def test_links_in_a_tar_archive_are_not_followed(tmp_path):
    write_files(tmp_path, {"outside.txt": TEXT, "a.txt": OTHER})
    os.symlink("outside.txt", "soft.txt")
    os.link("a.txt", "hard.txt")
    with tarfile.open("in.tar", "w") as archive:
        for name in ("a.txt", "hard.txt", "soft.txt"):
            archive.add(name)
    assert [document.id for document in dedup.read("in.tar")] == ["in.tar/a.txt"]


def test_what_is_assumed_of_tarfile_beyond_its_documentation():
    content = tarred({"a.txt": "x" * 600, "b.txt": "y"}) + b"more"
    with tarfile.open(fileobj=io.BytesIO(content), mode="r|") as archive:
        ends = [(archive.offset, entry.offset_data) for entry in iter(archive.next, None)]
        assert [end - start for end, start in ends] == [1024, 512]  # the data, padded to whole blocks
        assert archive.fileobj.read(len(content)) == content[ends[-1][0] + 512 :]
    with pytest.raises(tarfile.HeaderError) as raised:
        tarfile.TarInfo.frombuf(bytes(512), "utf-8", "strict")
    assert type(raised.value).__name__ == "EOFHeaderError"


def test_a_damaged_member_is_named_and_copied(read, clean):
    content = zipped({"a.txt": TEXT, "b.txt": "red kite", "c.txt": TEXT}, zipfile.ZIP_STORED).replace(b"kite", b"bite")
    documents, [warning] = read(content, "in.zip")
    assert (len(documents), warning.startswith("in.zip/b.txt: ")) == (2, True)
    written = clean(content, "in.zip")
    assert (zipfile.ZipFile(io.BytesIO(written)).namelist(), b"red bite" in written) == (["a.txt", "b.txt"], True)


def test_compare_takes_the_place_of_a_member(run, tmp_path):
    write_files(tmp_path, {"in.zip": zipped({"al/essay.txt": TEXT, "all.jsonl": jsonl(RECORDS)})})
    assert run("compare", "in.zip/al/essay.txt", "in.zip/all.jsonl:3", "--format", "jsonl").rows()[0]["jaccard"] == 1
