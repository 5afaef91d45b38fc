"""How well the extracted text of web pages agrees with their true articles."""

import re
import statistics
from collections import Counter
from pathlib import Path

import dedup


def article_scores(path: Path, all_text: bool = False) -> tuple[float, float, float]:
    """Precision and recall of word 4-grams, each averaged over the pages, and their F1."""

    def grams(text: str) -> Counter[tuple[str, ...]]:
        words = re.findall(r"\w+", text)
        return Counter(tuple(words[start : start + 4]) for start in range(max(1, len(words) - 3)))

    precisions, recalls = [], []
    extracted, true = dedup.read(path, html_field="html", all_text=all_text), dedup.read(path, text_field="article")
    for page, article in zip(extracted, true, strict=True):
        found, wanted = grams(page.text), grams(article.text)
        precisions.append((found & wanted).total() / found.total())
        recalls.append((found & wanted).total() / wanted.total())
    precision, recall = statistics.fmean(precisions), statistics.fmean(recalls)
    return precision, recall, statistics.harmonic_mean([precision, recall])
