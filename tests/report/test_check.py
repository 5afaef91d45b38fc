"""Reading the check report: the overview, an essay beside its sources, and the ways in which a page is used."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dedup.passages.results import Mark
from dedup.report.marking import Fragments, flowing
from tests.report.makers import document, listed, mark, open_essay, source, written
from tests.samples import numbered_words, random_text

MARKUP = "https://</script></noscript><img src=x onerror=alert(1)><script>alert(2)</script>\"' &amp; {{ 7 * 7 }} <!--"
FIRST, SECOND = "the tide comes in twice a day", "the moon pulls the sea"
ESSAY = f"Task: tides. 🙂 ﬁne\r\n{FIRST}. {numbered_words(0, 987)} {SECOND}."
BOOK = f"🌊🌊 {numbered_words(0, 9000)} {FIRST}\r\n{numbered_words(9000, 20000)}"
SPANS = st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2).map(sorted), max_size=5)


@pytest.fixture
def report(tmp_path):
    book = source("book", BOOK, ESSAY, FIRST, page=2, source_page=41)
    notes = source("notes", f"Both: {SECOND}, {FIRST}", ESSAY, SECOND, "comes in", credit="cited")
    marks = {"excluded": [Mark(0, 12, "template")], "disguises": [mark(ESSAY, "moon", "look-alike")]}
    copier = document("class/copier", ESSAY, book, notes, **marks)
    return written(tmp_path, document("class/honest", "My own words."), copier)


def sharing(count, *groups, words=60):
    """A class in which the members of each group have one paragraph in common."""
    paragraphs = {row: numbered_words(1000 * n, 1000 * n + words) for n, group in enumerate(groups) for row in group}
    texts = [f"{random_text(row, 200 - words)} {paragraphs.get(row, '')}" for row in range(count)]
    others = {row: [other for other in group if other != row] for group in groups for row in group}
    return [
        document(
            f"s{row}",
            text,
            *(source(f"s{other}", texts[other], text, paragraphs[row], row=other) for other in others.get(row, [])),
        )
        for row, text in enumerate(texts)
    ]


def is_in_view(locator):
    return locator.evaluate(
        "e => { const r = e.getClientRects()[0]; return e.contains(document.elementFromPoint(r.x + 2, r.y + 8)) }"
    )


@given(SPANS)
def test_the_fragments_of_a_mark_hold_the_words_that_start_in_it(spans):
    marks = [Mark(*span, "template") for span in spans]
    fragments = Fragments(document("", "ab " * 10, excluded=marks))
    assert sum(fragments.words) == 10
    for one in marks:
        first, stop = fragments.of(one)
        assert sum(fragments.words[first:stop]) == sum(one.start <= start < one.end for start in range(0, 30, 3))


def test_lines_broken_at_a_margin_are_joined_and_offsets_hold():
    line = numbered_words(0, 20)
    assert flowing(f"{line}\r\nand {line}.\nso\nshort\nlines") == f"{line}  and {line}.\nso\nshort\nlines"


def test_the_overview_is_ranked_and_explains_itself(visit, report):
    page = visit(report)
    assert listed(page) == ["copier", "honest"]
    assert page.locator(".share b").all_inner_texts() == ["1%", "0%"]
    assert "Overlap is evidence, not proof" in page.inner_text("#overview")
    assert "disguised text" in page.inner_text("#ranking")
    assert page.locator("#glossary dd").count() == 4


def test_the_class_can_be_sorted_and_filtered(visit, tmp_path):
    page = visit(written(tmp_path, *sharing(11, [2, 10]), document("Zoë", "Few words.")))
    assert listed(page)[:3] == ["s2", "s10", "s0"]
    page.click("[data-sort=name]")
    assert listed(page) == [*(f"s{row}" for row in range(11)), "Zoë"]
    page.click("[data-sort=name]")
    assert (listed(page)[0], page.get_attribute("th:has([data-sort=name])", "aria-sort")) == ("Zoë", "descending")
    page.get_by_role("button", name="Overlap 30–39%: 2 documents").click()
    assert listed(page) == ["s10", "s2"]
    page.select_option("#only", "All documents")
    page.fill("#filter", "ZOE")
    assert listed(page) == ["Zoë"]
    page.fill("#filter", "s1")
    page.select_option("#only", "With overlap")
    assert listed(page) == ["s10"]


def test_a_writer_is_named_in_place_of_the_path(visit, tmp_path):
    files = {"in/7/essay.pdf": "Ann Lee", "in/8/draft.odt": "Bo Park", "in/8/final.odt": "Bo Park", "in/x/y.txt": None}
    page = visit(written(tmp_path, *(document(id, "Words.", author=author) for id, author in files.items())))
    assert listed(page) == ["Ann Lee", "Bo Park (draft.odt)", "Bo Park (final.odt)", "x/y.txt"]
    open_essay(page, "Ann Lee")
    assert page.inner_text("#essay-tags") == "essay.pdf"


def test_the_graph_has_a_drawing_for_each_group_and_no_names_collide(visit, tmp_path):
    groups = [range(9), range(10, 16), range(20, 25), range(30, 34), range(40, 43), [50, 299]]
    page = visit(written(tmp_path, *sharing(300, *groups)))
    drawn = [sorted(figure.locator(".name").all_inner_texts()) for figure in page.locator("#graph figure").all()]
    assert drawn == [sorted(f"s{row}" for row in group) for group in groups]
    assert page.locator("#graph :is(line, path)").count() == 36 + 15 + 10 + 6 + 3 + 1
    assert "271 documents with no line" in page.inner_text("#graph-caption")
    collisions = """() => {
        const boxes = [...document.querySelectorAll('.node > *')].map(node => node.getBoundingClientRect());
        const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom - 1 && b.top < a.bottom - 1;
        return boxes.filter(a => boxes.some(b => a !== b && meet(a, b))).length }"""
    assert page.evaluate(collisions) == 0
    page.get_by_role("link", name="s50, 30%. Shares 60 words with s299.").click()
    assert page.wait_for_selector("#essay-name").inner_text() == "s50"


def test_faint_links_that_would_tangle_the_graph_are_hidden_until_asked_for(visit, tmp_path):
    page = visit(written(tmp_path, *sharing(22, range(22), words=12)))
    assert page.locator(".node").count() == 0
    assert "231 weaker lines" in page.inner_text("#graph-caption")
    page.select_option("#least", "any passage")
    assert page.locator(".node").count() == 22


def test_a_click_shows_the_source_beside_the_text_and_scrolled_to_the_passage(visit, report):
    page = visit(report)
    open_essay(page, "copier")
    page.click("#own mark")
    theirs = page.locator("#theirs .current")
    assert theirs.text_content() == FIRST
    assert is_in_view(theirs)
    assert "Uncredited verbatim, 7 words, page 2, page 41 of the source" in page.inner_text("#finding")
    own, beside = page.locator("#own").bounding_box(), page.locator("#beside").bounding_box()
    assert own["x"] + own["width"] <= beside["x"]
    assert page.locator("#theirs .gap").count() == 2
    assert report.stat().st_size < len(BOOK)
    assert page.inner_text("#own .excluded") == "Task: tides."
    assert page.inner_text("#own .disguise") == "moon"


def test_a_passage_under_that_of_a_larger_source_is_reached_from_its_own(visit, report):
    page = visit(report, "#d2")
    page.click("button.source >> text=notes")
    assert page.locator(".current").all_text_contents() == ["comes in", "comes in"]
    page.click("#later")
    assert "".join(page.locator("#own .current").all_text_contents()) == SECOND
    assert is_in_view(page.locator("#own .current").first)


def test_a_reworded_passage_shows_which_words_differ(visit, tmp_path):
    text, theirs = "🙂 The sea rises twice daily 東京", "the sea comes in twice 京都"
    page = visit(
        written(tmp_path, document("essay", text, source("book", theirs, text, text[2:], theirs=theirs))), "#d1"
    )
    page.click("mark")
    words = "[...CSS.highlights.get('unshared')].map(r => r.startContainer.data.slice(r.startOffset, r.endOffset))"
    assert page.evaluate(words) == ["rises", "daily", "東", "comes", "in", "都"]
    page.click("#close")
    assert page.evaluate("CSS.highlights.size") == 0


def test_everything_works_by_keyboard_and_is_told_in_words(visit, report):
    page = visit(report)
    while page.evaluate("document.activeElement.closest('#ranking tbody')") is None:
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_selector("#essay")
    while not page.evaluate("document.activeElement.matches('#own button')"):
        page.keyboard.press("Tab")
    for key, passage in [("Enter", FIRST), ("n", SECOND), ("p", FIRST), ("p", SECOND)]:
        page.keyboard.press(key)
        assert page.text_content("#theirs .current") == passage
    page.keyboard.press("d")
    assert page.get_attribute(":focus", "aria-label") == "Cited, not quoted, source 2, verbatim, 5 words, dismissed"
    assert page.inner_text("#said") == "Passage dismissed. The overlap goes from 1% to <1%."
    page.keyboard.press("Escape")
    assert page.is_hidden("#beside")
    page.keyboard.press("j")
    page.wait_for_selector("#essay-name >> text=honest")
    page.keyboard.press("Escape")
    page.wait_for_selector("#overview")
    assert page.text_content(":focus") == "honest"


def test_j_and_k_step_through_the_overview_except_while_typing(visit, report):
    page = visit(report)
    names = listed(page)
    for key, row in [("j", 0), ("j", 1), ("k", 0), ("k", 0)]:
        page.keyboard.press(key)
        assert page.inner_text(":focus") == names[row]
    page.press("#filter", "j")
    assert page.input_value("#filter") == "j"


def test_markup_stays_text(visit, tmp_path):
    text = f"\0\ud83d {MARKUP} end"
    marked_up = document("x", text, source(MARKUP, text, text, MARKUP), excluded=[Mark(0, 1, MARKUP)], author=MARKUP)
    path = written(tmp_path, marked_up, document("\udc80\u202e", ""), notes=[MARKUP], warnings=[MARKUP])
    page = visit(path)
    assert page.locator("#ranking a").all_text_contents() == [MARKUP, "\\udc80\\u202e"]
    assert page.locator("#graph .name").all_text_contents() == [MARKUP] * 2
    page.click("#ranking a")
    page.click("mark")
    page.fill("#note", MARKUP)
    page.check("#print-note")
    page.check("#print-sources")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".current, .evidence .text, #beside .name").all_text_contents() == [MARKUP] * 5
    assert page.get_attribute("#own .excluded", "title") == f"Not counted: {MARKUP}"
    for one in (page, visit(path, java_script_enabled=False)):
        assert (one.locator("img").count(), one.locator("script").count()) == (0, 2)


def test_each_paragraph_runs_in_its_own_direction(visit, tmp_path):
    text = "Essay one\nالمد والجزر ظاهرة طبيعية\nשלום עולם"
    page = visit(written(tmp_path, document("مقال", text, source("s", text, text, "Essay", "المد", "שלום"))), "#d1")
    page.click("mark")
    for pane in ("#own", "#theirs"):
        box = page.locator(pane).bounding_box()
        marks = page.locator(f"{pane} mark").all()
        assert [one.bounding_box()["x"] > box["x"] + box["width"] * 0.6 for one in marks] == [False, True, True]


def test_without_scripts_every_document_is_on_the_page_with_its_passages_marked(visit, report):
    page = visit(report, java_script_enabled=False)
    assert page.locator(".text:visible").count() == 2
    assert page.locator("mark").all_inner_texts() == [FIRST, SECOND]


def test_a_phone_needs_no_sideways_scrolling_and_shows_both_sides_of_a_passage(visit, report):
    page = visit(report, viewport={"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    open_essay(page, "copier")
    page.locator("#own mark").last.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert all(is_in_view(page.locator(part).first) for part in ("#own .current", "#theirs .current", "#finding b"))


def test_a_text_is_not_repeated_for_each_document_that_it_is_a_source_of(visit, tmp_path):
    texts = [f"{random_text(number, 1000)} {FIRST}" for number in range(100)]
    documents = [
        document(f"s{n}", text, *(source(f"s{m}", texts[m], text, FIRST, row=m) for m in range(70, 100) if m != n))
        for n, text in enumerate(texts)
    ]
    path = written(tmp_path, *documents)
    assert path.stat().st_size < 3 * sum(map(len, texts))
    page = visit(path, "#d50")
    page.click("#other-sources summary")
    page.locator("button.source").last.click()
    assert page.inner_text("#beside .name") == "s99"
    assert is_in_view(page.locator("#theirs .current"))


def test_a_report_of_no_documents(visit, tmp_path):
    assert visit(written(tmp_path)).inner_text("#headline").startswith("0 documents: 0 with overlap")
