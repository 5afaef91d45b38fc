import pytest

import dedup
from tests.formats.makers import page
from tests.samples import write_files


def links(words):
    return "<ul>" + "".join(f'<li><a href="/{word}">More about {word}</a></li>' for word in words.split()) + "</ul>"


MENU = links("news sport weather travel culture shop jobs help music film books science health money cars homes")
NOTICE = (
    "We use cookies to improve your visit and to show you advertising that fits. Read our privacy policy to learn "
    "how we and our partners handle your data, and how you can change your settings at any time."
)
GERMAN_NOTICE = "Diese Website verwendet Cookies, damit wir Ihnen passende Inhalte und Anzeigen zeigen können."
SENTENCE = "The red kite is back in Wales."


@pytest.mark.parametrize(
    "around",
    [
        f'<nav>{MENU}</nav><div class="cookie-banner">{NOTICE}</div>{{}}<footer>All rights reserved</footer>',
        f'<div>{MENU}</div><div id="vendor-sdk"><p>{NOTICE}</p></div><article>{{}}</article>',
        f"<div>{MENU}</div><div>{{}}</div><p>{GERMAN_NOTICE}</p>",
        "<div>Welcome to the paper that has served the valley for a hundred years.</div><main>{}</main>",
        "<main></main>{}<script>var never = 'shown'</script><style>p {{color: red}}</style>",
    ],
    ids=["labelled", "unknown notice", "German notice", "main", "empty main"],
)
def test_a_short_page_is_its_content_and_not_its_menu_or_cookie_notice(read, around):
    assert read(page(SENTENCE, around), "in.html")[0][0].text == SENTENCE


def test_a_page_about_cookies_keeps_its_text(read):
    lines = [f"Browser number {number} will accept a cookie from any path." for number in range(9)]
    assert read("<html><p>" + "<p>".join(lines), "in.html")[0][0].text.split("\n\n") == lines


def test_without_main_content_all_visible_text_counts(read):
    content = "<html><nav>red kite</nav><footer>tax form</footer><p hidden>secret</p><script>x</script>"
    assert read(content, "in.html")[0][0].text.split() == ["red", "kite", "tax", "form"]


def test_pages_of_links_under_one_heading_stay_apart(tmp_path):
    lists = {"a.html": links("kite owl wren tern"), "b.html": links("oak ash elm yew")}
    write_files(tmp_path / "in", {name: f"<nav>{MENU}</nav><h1>Index</h1>{items}" for name, items in lists.items()})
    assert list(dedup.pairs("in", threshold=0.1)) == []


def test_all_text_on_request(read):
    [document], _ = read(page(SENTENCE, "<nav>Home</nav><main>{}</main>"), "in.html", all_text=True)
    assert document.text.split() == ["Home", *SENTENCE.split()]


def test_a_page_that_is_hidden_until_a_script_runs(read):
    assert read(page(SENTENCE, "<div hidden>{}</div>"), "in.html")[0][0].text == SENTENCE


def test_zeros_do_not_make_a_page_binary(read):
    assert read(page(SENTENCE) + bytes(500), "in.html")[0][0].text == SENTENCE


def test_source_code_that_starts_like_a_page_is_text(read):
    assert read(source := "<html><?php echo 1; ?></html>", "in.php")[0][0].text == source
