"""Only parse web archives and extract the main content of their pages, a process for each file.

Example: python -m benchmarks.peers.with_fastwarc part-0.warc part-1.warc
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from fastwarc.warc import ArchiveIterator, WarcRecordType
from resiliparse.extract.html2text import extract_plain_text
from resiliparse.parse.html import HTMLTree


def extracted_characters(path: str) -> int:
    with open(path, "rb") as stream:
        return sum(
            len(extract_plain_text(HTMLTree.parse(record.reader.read().decode()), main_content=True))
            for record in ArchiveIterator(stream, record_types=WarcRecordType.response)
        )


if __name__ == "__main__":
    with ProcessPoolExecutor(len(sys.argv) - 1) as pool:
        print(sum(pool.map(extracted_characters, sys.argv[1:])))
