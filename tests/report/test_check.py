import pytest
from hypothesis import given
from hypothesis import strategies as st

from dedup.report.check import write_check_report
from dedup.report.marking import flowing, stretches
from dedup.report.views import CheckView, DocumentView, PassageView, RingView, SourceView, SpanView
from tests.samples import numbered_words, random_text

MARKUP = "</script><img src=x onerror=alert(1)><script>alert(2)</script>\"' &amp; {{ 7 * 7 }} <!--"
FIRST, SECOND = "the tide comes in twice a day", "the moon pulls the sea"
ESSAY = f"Task: tides. 🙂 ﬁne\r\n{FIRST}. {numbered_words(0, 900)} {SECOND}."
BOOK = f"🌊🌊 {numbered_words(0, 9000)} {FIRST}\r\n{numbered_words(9000, 20000)}"
SPANS = st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2).map(sorted), max_size=5)


def source(name, text, document, *phrases, copied=0.5, kind="verbatim"):
    starts = [(document.index(phrase), text.index(phrase), len(phrase)) for phrase in phrases]
    return SourceView(name, text, copied, [PassageView(a, a + n, b, b + n, kind) for a, b, n in starts])


def written(tmp_path, *documents, **rest):
    write_check_report(str(tmp_path / "report.html"), CheckView(documents, **rest))
    return tmp_path / "report.html"


@pytest.fixture
def report(tmp_path):
    sources = [source("notes", f"Both: {SECOND}, {FIRST}", ESSAY, SECOND, "comes in", copied=0.2, kind="reworded")]
    sources.append(source("book", BOOK, ESSAY, FIRST))
    disguise = SpanView(ESSAY.index("moon"), ESSAY.index("moon") + 4, "look-alike letters")
    essay = DocumentView("copier", ESSAY, 0.6, sources, [SpanView(0, 12, "template")], [disguise])
    return written(tmp_path, DocumentView("honest", "My own words.", 0), essay, rings=[RingView([0, 1], 1.0)])


def is_in_view(locator):
    return locator.evaluate(
        "e => { const r = e.getClientRects()[0]; return e.contains(document.elementFromPoint(r.x + 2, r.y + 5)) }"
    )


@given(SPANS, SPANS, SPANS)
def test_each_character_is_drawn_once_as_excluded_or_as_its_first_source(first, second, excluded):
    sources = [SourceView("", "", 0, [PassageView(*span, 0, 0, "verbatim") for span in of]) for of in (first, second)]
    document = DocumentView("", "abcdefghij" * 3, 0, sources, [SpanView(*span, "template") for span in excluded])
    drawn = [
        (letter, stretch.excluded or stretch.source)
        for stretch in stretches(document, sources)
        for fragment in stretch.fragments
        for letter in fragment.text
    ]
    layers = [("template", excluded), (0, first), (1, second)]
    assert drawn == [
        (letter, next((name for name, spans in layers if any(a <= place < b for a, b in spans)), None))
        for place, letter in enumerate(document.text)
    ]


def test_lines_broken_at_a_margin_are_joined_and_offsets_hold():
    line = numbered_words(0, 20)
    assert flowing(f"{line}\r\nand {line}.\nso\nshort\nlines") == f"{line}  and {line}.\nso\nshort\nlines"


def test_the_overview_is_ranked_and_says_who_judges(visit, report):
    page = visit(report)
    assert page.locator("#ranking a").all_inner_texts() == ["copier", "honest"]
    assert page.locator(".share").all_inner_texts() == ["60%", "0%"]
    assert page.locator(".rings a").all_inner_texts() == ["honest", "copier"]
    assert "evidence for a person to judge" in page.inner_text("#overview")
    assert "disguised text" in page.inner_text("#ranking")
    page.fill("#filter", "HON")
    assert page.locator("#ranking a:visible").all_inner_texts() == ["honest"]


def test_a_click_shows_the_source_beside_the_text_and_scrolled_to_the_passage(visit, report):
    page = visit(report)
    page.click("#ranking a")
    page.click("#d2 mark")
    theirs = page.locator("#beside .current")
    assert theirs.text_content() == FIRST
    assert is_in_view(theirs)
    own, beside = page.locator("#d2 .own").bounding_box(), page.locator("#beside").bounding_box()
    assert own["x"] + own["width"] <= beside["x"]
    assert page.locator("#beside .gap").count() == 2
    assert report.stat().st_size < len(BOOK) / 2
    assert page.locator("#d2 .own .excluded").inner_text() == "Task: tides."
    assert page.locator("#d2 .own .disguise").inner_text() == "moon"


def test_a_passage_under_that_of_a_larger_source_is_reached_from_its_own(visit, report):
    page = visit(report, "#d2")
    page.click("button.source >> text=notes")
    assert page.locator(".current").all_text_contents() == ["comes in", "comes in"]
    page.click("#later")
    assert "".join(page.locator(".own .current").all_text_contents()) == SECOND
    assert is_in_view(page.locator(".own .current").first)


def test_a_reworded_passage_shows_which_words_differ(visit, tmp_path):
    text, theirs = "🙂 The sea rises twice daily 東京", "the sea comes in twice 京都"
    sources = [SourceView("book", theirs, 1, [PassageView(2, len(text), 0, len(theirs), "reworded")])]
    page = visit(written(tmp_path, DocumentView("essay", text, 1, sources)), "#d1")
    page.click("mark")
    words = "[...CSS.highlights.get('unshared')].map(r => r.startContainer.data.slice(r.startOffset, r.endOffset))"
    assert page.evaluate(words) == ["rises", "daily", "東", "comes", "in", "都"]
    page.click("#close")
    assert page.evaluate("CSS.highlights.size") == 0


def test_everything_works_by_keyboard(visit, report):
    page = visit(report)
    while page.evaluate("document.activeElement.closest('#ranking')") is None:
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_selector("#d2.shown")
    while page.evaluate("document.activeElement.tagName") != "MARK":
        page.keyboard.press("Tab")
    for key, passage in [("Enter", FIRST), ("n", SECOND), ("p", FIRST)]:
        page.keyboard.press(key)
        assert page.text_content("#beside .current") == passage
    page.keyboard.press("Escape")
    assert page.is_hidden("#beside")
    page.keyboard.press("j")
    page.wait_for_selector("#d1.shown")
    page.keyboard.press("Escape")
    page.wait_for_selector("#overview.shown")
    assert page.evaluate("document.activeElement.textContent") == "honest"


def test_markup_stays_text(visit, tmp_path):
    text, spans = f"\0\ud83d {MARKUP} end", [SpanView(0, 1, MARKUP)]
    document = DocumentView(MARKUP, text, 1, [source(MARKUP, text, text, MARKUP)], spans, spans)
    page = visit(
        written(tmp_path, document, DocumentView("\udc80\u202e", "", 0), rings=[RingView([0])], notes=[MARKUP])
    )
    assert page.locator("#ranking a").all_text_contents() == [MARKUP, "\\udc80\\u202e"]
    page.click("#ranking a")
    page.click("mark")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".current, .evidence .text, #beside .name").all_text_contents() == [MARKUP] * 5
    assert page.get_attribute(".own .excluded", "title") == f"Excluded: {MARKUP}"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_each_paragraph_runs_in_its_own_direction(visit, tmp_path):
    text = "Essay one\nالمد والجزر ظاهرة طبيعية\nשלום עולם"
    phrases = ["Essay", "المد", "שלום"]
    page = visit(written(tmp_path, DocumentView("مقال", text, 1, [source("s", text, text, *phrases)])), "#d1")
    page.click("mark")
    for pane in (".own", "#beside .text"):
        box = page.locator(pane).bounding_box()
        marks = page.locator(f"{pane} mark").all()
        assert [mark.bounding_box()["x"] > box["x"] + box["width"] * 0.75 for mark in marks] == [False, True, True]


def test_a_printed_document_is_whole_and_quotes_its_sources(visit, report):
    page = visit(report, "#d2")
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="print")
    assert page.locator("#d2 .own").evaluate("e => e.scrollHeight <= e.clientHeight")
    assert page.locator(".evidence .text:visible").all_text_contents() == [FIRST, FIRST, SECOND, SECOND]
    assert page.is_visible("#d2 .caution")
    assert page.is_hidden("#overview")


def test_the_listed_documents_can_be_printed_together(visit, report):
    page = visit(report)
    page.evaluate("() => { window.print = () => {} }")
    page.fill("#filter", "copier")
    page.click("#print-listed")
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in ("#overview", "#d2", "#d1")] == [True, True, False]


def test_without_scripts_every_document_is_on_the_page(visit, report):
    assert visit(report, java_script_enabled=False).locator(".own:visible").count() == 2


def test_a_narrow_screen_needs_no_sideways_scrolling(visit, report):
    for fragment in ("", "#d2"):
        page = visit(report, fragment, viewport={"width": 380, "height": 700})
        page.keyboard.press("n")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_class_of_300_holds_each_source_once_and_shows_one_document_at_a_time(visit, tmp_path):
    texts = [f"{random_text(number, 1000)} {FIRST}" for number in range(300)]
    documents = [
        DocumentView(
            f"s{n}", text, n / 300, [source(f"s{m}", texts[m], text, FIRST) for m in range(n % 270, n % 270 + 30)]
        )
        for n, text in enumerate(texts)
    ]
    path = written(tmp_path, *documents)
    assert path.stat().st_size < 4 * sum(map(len, texts))
    page = visit(path, "#d150")
    assert page.locator("article:visible").count() == 1
    page.click("#d150 summary")
    page.locator("#d150 button.source").last.click()
    assert page.inner_text("#beside .name") == "s178"
    assert is_in_view(page.locator("#beside .current"))


def test_a_report_of_no_documents(visit, tmp_path):
    assert visit(written(tmp_path)).locator(".figures dd").all_inner_texts() == ["0", "0", "0"]
