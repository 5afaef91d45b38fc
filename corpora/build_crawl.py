"""Build a large crawl, as JSON Lines, from Debian 12's documentation packages.

Example: python corpora/build_crawl.py build/docs-crawl.jsonl
"""

import argparse
import json
import random
import re
import subprocess
import sys
from collections.abc import Sequence
from html import unescape
from pathlib import Path

from resiliparse.parse.encoding import bytes_to_str, detect_encoding
from resiliparse.parse.html import HTMLTree

PACKAGES = (
    "debian-handbook",
    "libboost1.74-doc",
    "libboost1.81-doc",
    "linux-doc-6.1",
    "linux-doc-6.12",
    "llvm-14-doc",
    "llvm-15-doc",
    "llvm-16-doc",
    "llvm-19-doc",
    "openjdk-17-doc",
    "postgresql-doc-15",
    "python3.11-doc",
)
MARKUP = re.compile(r'<(?:!--.*?-->|(script|style)\b.*?</\1>|[^>"]*+(?:"[^"]*+"[^>"]*+)*+>)', re.DOTALL)


def fetch(package: str, folder: Path) -> None:
    """Unpack a package into folder/package. What an earlier run downloaded or unpacked is reused."""
    if (folder / package).is_dir():
        return
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.glob(f"{package}_*.deb")):
        subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
    archive = max(folder.glob(f"{package}_*.deb"), key=lambda path: path.stat().st_mtime)
    # Renamed once whole, so an interrupted run is never taken for a finished one.
    partial = folder / f"{package}.partial"
    subprocess.run(["dpkg-deb", "-x", archive, partial], check=True)
    partial.rename(folder / package)


def page_ids(folder: Path, packages: Sequence[str], seed: int) -> list[str]:
    """The pages' paths below `folder`, shuffled so that copies lie far apart, as in a real crawl."""
    paths = (path for package in packages for path in (folder / package).rglob("*.html"))
    ids = sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file() and not path.is_symlink())
    random.Random(seed).shuffle(ids)
    return ids


def decode(page: bytes) -> str:
    try:
        return page.decode()
    except UnicodeDecodeError:
        return bytes_to_str(page, detect_encoding(page, from_html_meta=True))


def visible_text(html: str) -> str:
    """All of the page's text, menus included: shared templates are what makes a crawl hard."""
    body = HTMLTree.parse(html).body
    if body is None:
        return ""
    # The parser repairs the markup, so a pattern can strip it. Walking the nodes from Python is many times slower.
    return " ".join(unescape(MARKUP.sub(" ", body.html)).split())


def write_crawl(folder: Path, ids: Sequence[str], output: Path, keep_html: bool) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    partial = output.with_name(f"{output.name}.partial")
    with partial.open("w", encoding="utf-8", newline="\n") as lines:
        for page in ids:
            html = decode((folder / page).read_bytes())
            record = {"id": page, "html": html} if keep_html else {"id": page, "text": visible_text(html)}
            lines.write(json.dumps(record, ensure_ascii=False) + "\n")
    partial.replace(output)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output", type=Path, help="the JSON Lines file to write")
    parser.add_argument("--html", action="store_true", help="write each page's `html` in place of its `text`")
    parser.add_argument("--packages", nargs="+", default=PACKAGES, metavar="NAME", help="default: all twelve")
    parser.add_argument("--folder", type=Path, default=Path("build/packages"), help="where packages are unpacked")
    parser.add_argument("--seed", type=int, default=1, help="seed of the shuffle")
    options = parser.parse_args(arguments)

    for package in options.packages:
        try:
            fetch(package, options.folder)
        except FileNotFoundError as error:
            sys.exit(f"Cannot get {package}: {error.filename} is missing. Run this on Debian 12.")
        except subprocess.CalledProcessError as error:
            sys.exit(
                f"Cannot get {package}: {error.cmd[0]} failed. Run `apt-get update`, or leave it out with --packages."
            )
    ids = page_ids(options.folder, options.packages, options.seed)
    write_crawl(options.folder, ids, options.output, options.html)
    print(f"Wrote {len(ids):,} pages to {options.output}.", file=sys.stderr)


if __name__ == "__main__":
    main()
