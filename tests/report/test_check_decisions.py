"""Working in the check report: shares after each decision, keeping decisions, and printing for a student."""

import json
from pathlib import Path

import pypdfium2
import pytest

import dedup
from dedup.report.views import SourceView
from tests.passages.writing import prose, sentences
from tests.report.makers import document, listed, mark, open_essay, passage, share, source, written
from tests.samples import numbered_words

ESSAYS = Path(__file__).parents[2] / "corpora" / "essays"
# Of 200 words, the first 100 count. Two sources have 30 and 20 of those, 10 of them in common.
TEXT = numbered_words(0, 200)
FROM_BOOK, FROM_BOB, QUOTED, LISTED = (numbered_words(*ends) for ends in [(0, 30), (20, 40), (100, 125), (125, 200)])
BOBS = f"My confidential opening. {FROM_BOB} {LISTED}"


def ann(text=TEXT):
    sources = [
        source("library/book.txt", TEXT, text, FROM_BOOK),
        source("class/bob_final.txt", BOBS, text, FROM_BOB, numbered_words(150, 200), row=1),
        source("library/paper.txt", TEXT, text, QUOTED, credit="quoted and cited"),
    ]
    sources[1].passages[1].credit = "reference"
    excluded = [mark(text, QUOTED, "quotation"), mark(text, LISTED, "references")]
    return document("class/ann.txt", text, *sources, excluded=excluded, ring=1)


def bob():
    return document("class/bob_final.txt", BOBS, source("ann", TEXT, BOBS, FROM_BOB, row=0), author="Robert", ring=1)


@pytest.fixture
def report(tmp_path):
    return written(tmp_path, ann(), bob())


def dismiss_first_passage(page):
    page.click("#own mark")
    page.click("#dismiss")


def saved(page, path):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return path


def opened(page, path):
    """Open a file of decisions, and return what the page says about it."""
    page.set_input_files("#file", path)
    return page.wait_for_selector(f"#said:has-text('{path.name}')").inner_text()


def printed(page):
    """Return the words on each page of the printout, with the title and address that a browser adds."""
    pages = pypdfium2.PdfDocument(page.pdf(display_header_footer=True))
    return [" ".join(one.get_textpage().get_text_range().split()) for one in pages]


@pytest.mark.parametrize("options", [{}, {"against": dedup.read(ESSAYS / "sources")}])
def test_with_no_decision_every_share_is_that_of_the_check(visit, tmp_path, options):
    path = tmp_path / "report.html"
    results = dedup.check(dedup.read(ESSAYS / "class"), template=ESSAYS / "assignment.txt", html=path, **options)
    shown = visit(path).evaluate("essays.map(({ tally }) => [tally.share, tally.words])")
    assert shown == [[result.copied, result.words] for result in results]
    assert any(result.copied for result in results)


def test_a_real_check_fills_in_the_kinds_and_the_switches(visit, tmp_path):
    pasted, quoted = (" ".join(sentences("book", 40)[start : start + 2]) for start in (0, 30))
    essay = f"{prose(1, 8)}\n\n{pasted}\n\n{prose(2, 8)}\n\n“{quoted}” (Reed, 2019)."
    documents = {"documents": {"essay": essay}, "against": {"book": prose("book", 40)}}
    dedup.check(**documents, html=tmp_path / "report.html")
    page = visit(tmp_path / "report.html", "#d1")
    assert page.locator(".kind b").all_inner_texts() == ["11%", "none", "none", "not counted"]
    page.get_by_role("switch", name="quotations").check()
    assert page.evaluate("essays[0].tally.share") == dedup.check(**documents, count_quotes=True)[0].copied == 48 / 242
    dismiss_first_passage(page)
    assert page.inner_text("#total") == "9% overlap 24 of 242 words; 19% before dismissals"


def test_words_in_two_sources_count_until_both_are_dismissed(visit, report):
    page = visit(report, "#d1")
    assert share(page) == "40%"
    dismiss_first_passage(page)
    assert page.inner_text("#total") == "20% overlap 20 of 100 words; 40% before dismissals"
    page.get_by_role("button", name="Dismiss source 2").click()
    assert share(page) == "0%"
    page.get_by_role("button", name="Restore passage").click()
    assert share(page) == "30%"
    page.get_by_role("button", name="Restore source 2").click()
    assert share(page) == "40%"


def test_the_same_text_can_be_dismissed_in_all_its_sources_at_once(visit, tmp_path):
    phrases = {"whole": numbered_words(0, 100), "a": FROM_BOB, "b": numbered_words(20, 41), "c": numbered_words(21, 40)}
    sources = [source(name, TEXT, TEXT, phrase) for name, phrase in phrases.items()]
    page = visit(written(tmp_path, document("essay", TEXT, *sources)), "#d1")
    page.click("#source-2")
    page.get_by_role("button", name="Dismiss in all 3 sources").click()
    assert "stays at 50%" in page.inner_text("#said")
    page.click("#dismiss-source-1")
    assert share(page) == "0%"


def test_quotations_and_references_can_be_counted_after_all(visit, report):
    page = visit(report, "#d1")
    assert "not counted" in page.inner_text("#kind-credited")
    page.get_by_role("switch", name="quotations").check()
    assert page.inner_text("#total") == "52% overlap 65 of 125 words"
    page.get_by_role("switch", name="references").check()
    assert page.inner_text("#total") == "57% overlap 115 of 200 words"
    assert page.locator(".kind b").all_inner_texts() == ["20%", "none", "none", "12%", "25%"]
    page.get_by_role("switch", name="quotations").uncheck()
    assert page.inner_text("#total") == "51% overlap 90 of 175 words"


def test_the_overview_follows_the_decisions(visit, report):
    page = visit(report)
    assert (listed(page), page.locator("#graph line").count()) == (["ann.txt", "Robert"], 2)
    open_essay(page, "ann.txt")
    page.click("#dismiss-source-1")
    page.click("#dismiss-source-2")
    page.fill("#note", "Wrote it first")
    page.click("text=All documents >> visible=true")
    page.wait_for_selector("#overview")
    # Robert's side of the match is a decision of its own, so the line between the two stays.
    assert (listed(page), page.locator("#graph line").count()) == (["Robert", "ann.txt"], 1)
    page.fill("#filter", "first")
    assert " ".join(page.inner_text("#ranking tbody").split()) == "ann.txt 0% 0% 100 none 2 dismissed Wrote it first"


def test_decisions_survive_a_reload_and_a_new_check_with_a_late_essay(visit, report, tmp_path):
    page = visit(report, "#d1")
    dismiss_first_passage(page)
    page.locator("#note").press_sequentially("and kept")  # these letters are shortcuts elsewhere
    page.get_by_role("switch", name="quotations").check()
    page.reload()
    assert (share(page), page.input_value("#note")) == ("36%", "and kept")
    written(tmp_path, ann(), bob(), document("class/late.txt", "Sorry."))
    page.reload()
    assert (share(page), page.input_value("#note")) == ("20%", "and kept")


def test_saved_decisions_open_in_another_browser(visit, report, tmp_path):
    page = visit(report, "#d1")
    dismiss_first_passage(page)
    page.fill("#note", "Ask on Monday 🙂")
    page.check("#reviewed")
    page.get_by_role("switch", name="quotations").check()
    path = saved(page, tmp_path / "mine.json")

    page = visit(report, "#d1")
    page.fill("#note", "Newer work")
    assert opened(page, path) == "Opened mine.json."
    assert (share(page), page.input_value("#note"), page.is_checked("#reviewed")) == ("36%", "Ask on Monday 🙂", True)
    page.click("#clear")
    assert (share(page), page.input_value("#note")) == ("40%", "")
    opened(page, path)
    page.fill("#note", "Newer work")
    page.click("#clear")
    page.click("#undo")
    assert (share(page), page.input_value("#note")) == ("36%", "Newer work")


def test_decisions_on_other_texts_and_other_files_are_refused(visit, report, tmp_path):
    page = visit(report, "#d1")
    dismiss_first_passage(page)
    path = saved(page, tmp_path / "mine.json")

    page = visit(written(tmp_path, ann(TEXT + "."), bob()), "#d1")
    assert "not its decisions on 1 document with another text or file name: class/ann.txt" in opened(page, path)
    assert share(page) == "40%"

    page = visit(written(tmp_path, document("class/ann.txt", "Next term's essay.")), "#d1")
    page.fill("#note", "Keep me")
    assert "belong to other texts" in opened(page, path)
    good = json.loads(path.read_text("utf-8"))
    for name, content, cause in [
        ("cut.json", json.dumps(good)[:50], "not a file of saved decisions"),
        ("newer.json", json.dumps(good | {"version": 2}), "another version"),
        ("odd.json", json.dumps(good | {"documents": [None]}), "damaged"),
    ]:
        (tmp_path / name).write_text(content)
        assert cause in opened(page, tmp_path / name)
    assert page.input_value("#note") == "Keep me"


def test_a_browser_that_keeps_nothing_warns_before_unsaved_work_is_left(visit, report, tmp_path):
    page = visit(report, "#d1")
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new DOMException('full') } }")
    warns = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"
    assert not page.evaluate(warns)
    dismiss_first_passage(page)
    assert (share(page), page.evaluate(warns)) == ("20%", True)
    saved(page, tmp_path / "mine.json")
    assert not page.evaluate(warns)


def test_a_printed_page_names_no_classmate_and_has_none_of_their_text(visit, tmp_path):
    text, theirs = "Tides rise twice each day. Then I rest.", "Secret start. Tides climb twice every day. Secret end."
    classmate = source("class/bob_final.txt", theirs, text, text[:26], theirs=theirs[14:42], row=1, page=3)
    archived = source("old/cy_draft.txt", "Then I rest, privately.", text, "Then I rest")
    own = document("class/ann.txt", text, classmate, archived, ring=1)
    page = visit(written(tmp_path, own, document("class/bob_final.txt", theirs, author="Robert", ring=1)), "#d1")
    page.click("#own mark")
    page.fill("#note", "Sat beside Robert")
    [paper] = printed(page)
    for word in ["Robert", "bob", "cy_draft", "ring", "Secret", "climb", "every", "privately"]:
        assert word not in paper
    for words in ["ann.txt", "100%", "evidence, not proof", "Source 1: another student’s work", "page 3", text[:26]]:
        assert words in paper

    page.check("#print-sources")
    [paper] = printed(page)
    assert [word in paper for word in ["cy_draft", "Robert", "bob", "climb"]] == [True, False, False, False]


def test_a_printed_page_follows_the_decisions(visit, report):
    page = visit(report, "#d1")
    dismiss_first_passage(page)
    page.fill("#note", "Please come and see me")
    page.check("#print-note")
    paper = " ".join(printed(page))
    expected = ["20 of 100 words", "Please come and see me", "Source 2", "Source 1", numbered_words(190, 200)]
    assert [words in paper for words in expected] == [True, True, True, False, True]


def test_each_listed_document_is_printed_on_sheets_of_its_own(visit, report):
    page = visit(report)
    page.evaluate("() => { window.print = () => {} }")
    page.click("#print-listed")
    names = [("ann.txt" in paper, "Robert" in paper) for paper in printed(page)]
    assert (names[0], (False, True) in names, (True, True) in names) == ((True, False), True, False)
    assert "Spread of shares" in printed(page)[0]


def test_an_earlier_version_of_a_classmates_essay_is_shown_as_it_was_and_not_printed(visit, tmp_path):
    earlier = source("class/bob_final.txt", f"An old start. {FROM_BOOK}", TEXT, FROM_BOOK, row=1)
    page = visit(written(tmp_path, document("class/ann.txt", TEXT, earlier), bob()), "#d1")
    page.click("#own mark")
    assert page.text_content("#theirs .current") == FROM_BOOK
    page.check("#print-sources")
    assert "bob" not in " ".join(printed(page))


def test_a_paraphrase_has_a_share_of_its_own_and_a_translation_is_overlap(tmp_path, visit):
    pasted, translated, paraphrased = (numbered_words(first, first + 20) for first in (0, 20, 40))
    text = numbered_words(0, 100)
    passages = [
        passage(text, text, pasted),
        passage(text, text, translated)._replace(kind="translated"),
        passage(text, text, paraphrased)._replace(kind="paraphrased"),
    ]
    page = visit(written(tmp_path, document("essay", text, SourceView("book", text, passages, None))))
    assert page.inner_text("#ranking .share b") == "40%"
    assert "≈ 20% possible paraphrase" in page.inner_text("#ranking")
    assert "weaker evidence" in page.inner_text("#weaker")
    open_essay(page, "essay")
    assert (share(page), page.inner_text("#kind-paraphrase b")) == ("40%", "20%")
    page.evaluate("drawPaper()")
    assert "Possible paraphrases, which do not count" in page.text_content("#paper")
    page.click("#kind-paraphrase")
    assert "not counted" in page.inner_text("#finding")
    page.click("#dismiss")
    assert (share(page), page.locator("#kind-paraphrase").count()) == ("40%", 0)
    assert "from 20% to 0%" in page.inner_text("#said")
    assert "before dismissals" not in page.inner_text("#total")
