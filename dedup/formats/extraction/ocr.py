"""Recognises the text in a picture (optical character recognition, OCR).

RapidOCR comes with the extra `ocr`, and has one model for the Latin alphabet, Chinese and Japanese. Its other models
would need a download, so a language that the user names is read by the program Tesseract instead.
"""

import io
import math
import os
import shutil
import statistics
import subprocess
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from itertools import accumulate
from typing import Any, NamedTuple

from dedup.core.errors import UsageError
from dedup.core.extras import how_to_install
from dedup.formats.extracted import TOO_LITTLE, Extracted, Region
from dedup.formats.extraction.isolation import set_timer
from dedup.formats.extraction.pdf.lines import WORD
from dedup.formats.limits import BadRecord, Limits

LONGEST_SIDE = 3000  # pixels; a page of A4 at 250 dpi
_FEWEST_WORDS, _FEWEST_WORDS_A_PAGE = 50, 25  # a watermark, a caption or a scanner's stamp has fewer
_LEAST_CONFIDENCE = 0.8  # RapidOCR gives print about 0.99, and print that is upside down about 0.7


class Ocr(NamedTuple):
    """A request to recognise text. `language` is Tesseract's code, such as `rus` or `deu+eng`."""

    language: str | None = None

    def check_installed(self) -> None:
        """Fail before any work is done if the engine or the language is missing, and say how to install it."""
        if self.language is None:
            if not (find_spec("rapidocr") and find_spec("onnxruntime")):
                raise UsageError(f"--ocr needs an extra: {how_to_install('ocr')}")
            return
        packages = " ".join(f"tesseract-ocr-{code.replace('_', '-')}" for code in self.language.split("+"))
        if not shutil.which("tesseract"):
            raise UsageError(f"--ocr-language needs the program Tesseract. On Debian, run: apt install {packages}")
        known = subprocess.run(["tesseract", "--list-langs"], capture_output=True, text=True).stdout.splitlines()[1:]
        if not set(self.language.split("+")) <= set(known):
            raise UsageError(
                f"--ocr-language {self.language!r} is not among Tesseract's languages here ({', '.join(known)}); "
                f"on Debian, `apt install {packages}` adds it if that is its code"
            )

    def lines_in(self, picture: Any, limits: Limits) -> list[str]:
        """Return the lines of a Pillow image in reading order. The time limit starts again for each picture."""
        set_timer(limits.seconds)
        return _by_tesseract(picture, self.language, limits) if self.language else _by_rapidocr(picture, limits)


def is_too_little(text: str, pages: int) -> bool:
    """Tell whether the text of a document with so many recognised pages is too short to stand for it."""
    return len(WORD.findall(text)) < max(_FEWEST_WORDS, _FEWEST_WORDS_A_PAGE * pages)


def read_picture(content: bytes, ocr: Ocr, limits: Limits) -> Extracted:
    """Return the text in an image file. Each page of a TIFF file is read."""
    pages = ["\n".join(ocr.lines_in(page, limits)) for page in _pages_of(content)]
    text, starts = "\n".join(pages), accumulate((len(page) + 1 for page in pages), initial=0)
    regions = [Region("page", start, start + len(page)) for start, page in zip(starts, pages, strict=False)]
    thin = TOO_LITTLE if is_too_little(text, len(pages)) else None
    return Extracted(text, thin, (*regions, Region("recognised", 0, len(text))))


def _pages_of(content: bytes) -> Iterator[Any]:
    """Yield the pages of an image file upright, on white paper, and no larger than OCR needs."""
    from PIL import Image, ImageOps, ImageSequence

    # Pillow would hand other formats, such as EPS, to outside programs.
    with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF")) as file:
        for frame in ImageSequence.Iterator(file) if file.format == "TIFF" else [file]:
            page = ImageOps.exif_transpose(frame)
            if page.mode.startswith("I"):  # 16 bits of grey, which `convert` would clip
                page = page.convert("I").point(lambda grey: grey / 257)
            page = page.convert("RGBA")
            page.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
            yield Image.alpha_composite(Image.new("RGBA", page.size, "white"), page).convert("RGB")


def _by_tesseract(picture: Any, language: str, limits: Limits) -> list[str]:
    picture.save(file := io.BytesIO(), "PPM")
    # Mode 1 turns the page upright first. One that was scanned sideways would give nonsense, and so look original.
    command = ["tesseract", "stdin", "stdout", "-l", language, "--psm", "1"]
    one_thread = os.environ | {"OMP_THREAD_LIMIT": "1"}
    try:
        done = subprocess.run(
            command, input=file.getvalue(), capture_output=True, env=one_thread, timeout=limits.seconds
        )
    except subprocess.TimeoutExpired:
        raise BadRecord(f"OCR of a page took more than {limits.seconds:g} s; --max-seconds raises the limit") from None
    if done.returncode:
        raise BadRecord(f"Tesseract failed: {done.stderr.decode(errors='replace').strip()[-200:]}")
    return [line for line in done.stdout.decode().splitlines() if line.strip()]


class _Box(NamedTuple):
    """A recognised line on a page that has been straightened. Heights grow downwards."""

    text: str
    left: float
    right: float
    top: float
    bottom: float


@cache
def _rapidocr() -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # ONNX Runtime would report to its makers as it starts
    from rapidocr import RapidOCR

    one_thread = {f"EngineConfig.onnxruntime.{kind}_op_num_threads": 1 for kind in ("intra", "inter")}
    # Single lines are not turned, and small pictures are not enlarged. Both would cost time.
    settings = {"Global.use_cls": False, "Det.limit_type": "max", "Global.log_level": "critical"}
    return RapidOCR(params=settings | one_thread)


def _by_rapidocr(picture: Any, limits: Limits) -> list[str]:
    """Read a page as it lies. If that gives nonsense, turn it until it reads well, or else take the best reading."""
    confidence, lines = _read_as_it_lies(picture)
    for degrees in (90, 270, 180):
        if confidence >= _LEAST_CONFIDENCE or not lines:
            break
        set_timer(limits.seconds)
        confidence, lines = max((confidence, lines), _read_as_it_lies(picture.rotate(degrees, expand=True)))
    return lines


def _read_as_it_lies(picture: Any) -> tuple[float, list[str]]:
    """Return the mean confidence in the lines of a page, from 0 to 1, and the lines in reading order."""
    found = _rapidocr()(picture)
    if not getattr(found, "txts", None):
        return 0, []
    corners = [[complex(*corner) for corner in box] for box in found.boxes.tolist()]  # clockwise from the top left
    slant = statistics.median(math.atan2((box[1] - box[0]).imag, (box[1] - box[0]).real) for box in corners)
    boxes = []
    for text, box in zip(found.txts, corners, strict=True):
        level = [corner * complex(math.cos(slant), -math.sin(slant)) for corner in box]
        xs, ys = [corner.real for corner in level], [corner.imag for corner in level]
        margin = (max(ys) - min(ys)) / 4  # the engine pads its boxes until neighbouring lines overlap
        boxes.append(_Box(text, min(xs), max(xs), min(ys) + margin, max(ys) - margin))
    # The engine can read a line that runs down the page. Unless its script has no spaces, the page lies on its side.
    is_level = [abs(box[1] - box[0]) > abs(box[2] - box[1]) for box in corners]
    scores = (
        score if level or " " not in text else 0
        for text, score, level in zip(found.txts, found.scores, is_level, strict=True)
    )
    return statistics.fmean(scores), [box.text for box in _in_reading_order(boxes)]


def _in_reading_order(boxes: list[_Box]) -> list[_Box]:
    """Order lines by recursive XY-cut: split the page at its widest empty strip, upright or level, again and again."""
    ordered, pending = [], [boxes]
    while pending:
        block = pending.pop()
        across, down = sorted(block, key=lambda box: box.left), sorted(block, key=lambda box: box.top)
        gutter, column = _widest_gap([(box.left, box.right) for box in across])
        space, row = _widest_gap([(box.top, box.bottom) for box in down])
        if max(gutter, space) <= 0:
            ordered += down
        else:
            pending += [across[column:], across[:column]] if gutter > space else [down[row:], down[:row]]
    return ordered


def _widest_gap(spans: list[tuple[float, float]]) -> tuple[float, int]:
    """Return the widest gap between sorted spans, and the number of spans before it."""
    reached = accumulate((end for _, end in spans), max)
    gaps = ((start - end, count) for count, ((start, _), end) in enumerate(zip(spans[1:], reached, strict=False), 1))
    return max(gaps, default=(0, 0))
