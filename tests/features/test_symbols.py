import pytest
from hypothesis import given
from hypothesis import strategies as st

from dedup.core.ragged import Ragged
from dedup.features.symbols import symbol_keys
from tests import reference


def keys(*texts):
    return symbol_keys(Ragged.of_texts(texts))[:, 0].tolist()


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("7y + 2", "7y - 2"),
        ("7y-2", "7y 2"),
        ("a+b-c", "a-b+c"),
        ("2*(3+4)", "2*3+4"),
        ("(x+1)^2", "x+1^2"),
        ("It is -4 degrees", "It is 4 degrees"),
        ("the point (-3, 5)", "the point (3, -5)"),
        ("-sin(x)", "sin(x)"),
        ("if a != b", "if a = b"),
        ("x ≤ 3", "x ≥ 3"),
        ("a =\u0338 b", "a = b"),
        ("Learn F#", "Learn F"),
        ("It costs €20", "It costs £20"),
        ("up 5%", "up 5"),
        ("grade A-", "grade A"),
        ("6/2", "6÷2"),
        ("価格は¥500", "価格は$500"),
        ("turn 90°", "turn 90"),
    ],
)
def test_other_symbols_give_another_key(a, b):
    first, second = keys(a, b)
    assert 0 != first != second != 0


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Really?! Yes; well, no...", "really yes well no"),
        ("“It’s” «fine» (for now)", "it`s fine for now"),
        ("a well-known e-mail on COVID-19", "a well known e mail on COVID 19"),
        ("Home - News — Sport -- Weather", "Home: News, Sport. Weather"),
        ("- milk\n- bread", "• milk\n• bread"),
        ("7y-2", "7y − 2"),
        ("pages 10-12", "pages 10–12"),
        ("１＋１＝２（％）", "1+1=2(%)"),
        ("½ cup at 20℃", "1/2 cup at 20°C"),
        ("C+\u200b+ caf\ufffd", "C++ café"),
        ("你好，世界！", "你好世界"),
    ],
)
def test_punctuation_and_other_forms_of_a_symbol_give_the_same_key(a, b):
    first, second = keys(a, b)
    assert first == second != 0


@given(
    st.lists(
        st.sampled_from(["ab", "7", " ", " ", "+", "-", "é", "\u0301", "東", "\u00ad", "\U00020000"]),
        min_size=70,
        max_size=130,
    )
)
def test_only_a_text_of_under_50_words_has_a_key(parts):
    text = "".join(parts)
    for longer in (text + " x" * count for count in range(0, 50, 7)):
        assert bool(keys(longer)[0]) == (len(reference.words(longer)) < 50)


@pytest.mark.parametrize("word", ["a", "word", "Word", "é", "a" * 63, "a" * 64, "x-"])
def test_the_fiftieth_word_ends_the_key_however_long_the_words_are(word):
    texts = [f" {word}" * count + " " * 100 for count in (49, 50, 49)]
    assert [bool(key) for key in keys(*texts)] == [True, False, True]
