import difflib
import io
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import dedup
from dedup.formats.extraction import ocr

SOURCES = Path(__file__).parents[2] / "corpora" / "essays" / "sources"
COPIED, OTHER = (
    " ".join((SOURCES / f"{name}.txt").read_text().split()[:70]) for name in ("encyclopedia", "council_guide")
)
needs_tesseract = pytest.mark.skipif(not shutil.which("tesseract"), reason="Tesseract is not installed")


def _scan(*columns):
    """Draw the top of a page in 11-point type at 200 dpi, crooked and grainy."""
    page = Image.new("L", (1500, 480 * len(columns) - 80), 255)
    for number, text in enumerate(columns):
        lines = textwrap.fill(text, 90 // len(columns) - 4)
        ImageDraw.Draw(page).text((60 + 740 * number, 50), lines, 0, ImageFont.load_default(30), spacing=12)
    crooked = np.asarray(page.rotate(2, Image.Resampling.BICUBIC, fillcolor=255))
    return Image.fromarray((crooked + np.random.default_rng(0).normal(0, 10, crooked.shape)).clip(0, 255).astype("u1"))


@pytest.mark.parametrize("options", [["--ocr"], pytest.param(["--ocr-language", "eng"], marks=needs_tesseract)])
def test_a_crooked_scan_is_checked_and_marked_as_recognised(options, run, tmp_path):
    (tmp_path / "class").mkdir()
    (tmp_path / "source.txt").write_text(COPIED)
    _scan(COPIED).save(tmp_path / "class" / "copied.pdf", resolution=200)
    _scan(OTHER).save(tmp_path / "class" / "honest.jpg")
    arguments = ["check", tmp_path / "class", "--against", tmp_path / "source.txt", "--format", "jsonl"]
    assert run(*arguments).stderr.count("--ocr reads") == 2
    result = run(*arguments, *options, "--html", tmp_path / "report.html")
    copied, honest = result.rows()
    assert (result.status, copied["copied"] >= 0.85, honest["copied"], honest["words"] > 60) == (0, True, 0, True)
    assert copied["sources"][0]["passages"][0]["page"] == 1
    assert "Recognised by OCR, so some words may be wrong: 2 documents" in result.stderr
    assert "Recognised from pictures by OCR" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("language", [None, pytest.param("eng", marks=needs_tesseract)])
@pytest.mark.parametrize("degrees", [180, 270])
def test_a_page_that_was_scanned_the_wrong_way_round_is_turned(language, degrees, tmp_path):
    _scan(COPIED).reduce(2).rotate(degrees, expand=True).save(tmp_path / "page.png")
    [page] = dedup.read(tmp_path / "page.png", ocr=True, ocr_language=language)
    assert difflib.SequenceMatcher(None, COPIED.split(), page.text.split()).ratio() > 0.8


def test_pictures_that_share_only_a_caption_stay_thin(tmp_path):
    for shade in (200, 230):
        picture = Image.new("L", (700, 100), shade)
        ImageDraw.Draw(picture).text((20, 30), "Scanned with a free trial of some app", 0, ImageFont.load_default(30))
        picture.save(tmp_path / f"{shade}.png")
    with pytest.warns(dedup.DedupWarning, match="OCR found too little text"):
        assert dedup.clean(tmp_path, ocr=True).removed == []


def test_columns_are_read_one_after_the_other():
    rows = [("title", 0, 100, 0), ("a1", 0, 45, 20), ("b1", 55, 100, 20), ("a2", 0, 40, 26), ("b2", 55, 90, 26)]
    boxes = [ocr._Box(text, left, right, top, top + 4) for text, left, right, top in rows]
    assert [box.text for box in ocr._in_reading_order(boxes)] == ["title", "a1", "a2", "b1", "b2"]


def test_every_page_of_an_image_file_comes_upright_on_white():
    def pages(first, format, **options):
        first.save(file := io.BytesIO(), format, **options)
        return [(page.size, page.getpixel((0, 0))[0]) for page in ocr._pages_of(file.getvalue())]

    grey, turned = Image.new("L", (4, 2), 90), Image.Exif()
    turned[0x0112] = 6
    assert pages(grey, "TIFF", save_all=True, append_images=[Image.new("1", (3, 3))]) == [((4, 2), 90), ((3, 3), 0)]
    assert pages(grey, "PNG", exif=turned) == [((2, 4), 90)]
    assert pages(Image.new("RGBA", (4, 2)), "PNG") == [((4, 2), 255)]
    assert pages(Image.new("I;16", (4, 2), 257 * 90), "PNG") == [((4, 2), 90)]


def test_a_damaged_picture_is_named_and_kept(run, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "cut.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    result = run("clean", tmp_path / "in", "-o", tmp_path / "out", "--ocr")
    assert (result.status, "cut.png: the file is damaged" in result.stderr) == (3, True)
    assert (tmp_path / "out" / "cut.png").exists()


def test_a_missing_engine_or_language_gives_the_line_that_installs_it(monkeypatch):
    with pytest.raises(dedup.UsageError, match="apt install tesseract-ocr-xyz-abc"):
        dedup.read(ocr_language="xyz_abc")
    monkeypatch.setattr(ocr, "find_spec", lambda name: None)
    with pytest.raises(dedup.UsageError, match=r'pip install "\.\[ocr\]"'):
        dedup.read(ocr=True)
