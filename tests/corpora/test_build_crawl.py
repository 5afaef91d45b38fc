import json
import shutil
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("resiliparse")

from corpora.build_crawl import main

PAGE = (
    "<html><head><title>Tab</title><style>p {}</style></head><body><nav>Home</nav><script>run()</script>"
    "<!-- note --><h1>Café &amp; bar</h1><table><tr><td>one</td><td>two\n three</td></tr></table></body></html>"
)


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    """Holds one unpacked package, so nothing is downloaded."""
    pages = tmp_path / "packages" / "tiny-doc" / "html"
    pages.mkdir(parents=True)
    (pages / "menu.html").write_text(PAGE, encoding="utf-8")
    (pages / "old.html").write_bytes('<meta charset="iso-8859-1"><p>Grüße'.encode("latin-1"))
    (pages / "link.html").symlink_to("menu.html")
    (pages / "style.css").write_text("p {}")
    for number in range(10):
        (pages / f"{number}.html").write_text(f"<p>Page {number}")
    return tmp_path / "packages"


def build(folder: Path, *options: str) -> dict[str, dict[str, str]]:
    output = folder.parent / "crawl.jsonl"
    main([str(output), "--folder", str(folder), "--packages", "tiny-doc", *options])
    return {record.pop("id"): record for record in map(json.loads, output.read_bytes().splitlines())}


def test_each_page_appears_once_with_its_visible_text(folder: Path) -> None:
    crawl = build(folder)
    assert len(crawl) == 12
    assert crawl["tiny-doc/html/menu.html"] == {"text": "Home Café & bar one two three"}
    assert crawl["tiny-doc/html/old.html"] == {"text": "Grüße"}


def test_html_replaces_the_text_and_keeps_the_order(folder: Path) -> None:
    crawl = build(folder, "--html")
    assert crawl["tiny-doc/html/menu.html"] == {"html": PAGE}
    assert list(crawl) == list(build(folder))


def test_the_seed_decides_the_order(folder: Path) -> None:
    first, other = list(build(folder)), list(build(folder, "--seed", "2"))
    assert first == list(build(folder))
    assert first != other
    assert sorted(first) == sorted(other)


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs dpkg-deb")
def test_a_downloaded_package_is_unpacked(folder: Path, tmp_path: Path) -> None:
    expected = build(folder)
    package = (folder / "tiny-doc").rename(tmp_path / "source")
    (package / "DEBIAN").mkdir()
    (package / "DEBIAN").chmod(0o755)
    (package / "DEBIAN" / "control").write_text(
        "Package: tiny-doc\nVersion: 1\nArchitecture: all\nMaintainer: Nobody\nDescription: pages\n"
    )
    subprocess.run(["dpkg-deb", "--build", package, folder / "tiny-doc_1_all.deb"], check=True)
    assert build(folder) == expected


def test_a_machine_without_apt_is_told_so(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="apt-get is missing"):
        build(tmp_path / "packages")
