"""What the package must compute, in plain Python on sets. Nothing here imports it."""

import unicodedata
from itertools import combinations, permutations, product

import regex

_IGNORABLE = regex.compile(r"\p{Default_Ignorable_Code_Point}")
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]")
# Categories come from `regex`, whose Unicode tables can be newer than those of `unicodedata`.
_LETTER_OR_DIGIT = regex.compile(r"[\p{L}\p{N}]")
_MARK = regex.compile(r"\p{M}")
_INVISIBLE = regex.compile(r"[\p{Z}\p{Cc}\p{Cf}]")


def normalise(text):
    return unicodedata.normalize("NFKC", _IGNORABLE.sub("", text)).casefold()


def words(text):
    found, takes_marks, takes_letters = [], False, False
    for character in normalise(text):
        if _LETTER_OR_DIGIT.match(character):
            spaced = not _UNSPACED.match(character)
            if not (spaced and takes_letters):
                found.append("")
            found[-1] += character
            takes_marks, takes_letters = True, spaced
        elif takes_marks and _MARK.match(character):
            found[-1] += character
        else:
            takes_marks = takes_letters = False
    return found


def shingle_set(text, shingle=5, unit="word"):
    tokens = words(text) if unit == "word" else list(" ".join(words(text)))
    if not tokens:
        visible = _INVISIBLE.sub("", normalise(text))
        return {(visible,)} if visible else set()
    return {tuple(tokens[start : start + shingle]) for start in range(max(1, len(tokens) - shingle + 1))}


def jaccard(a, b):
    return len(a & b) / len(a | b) if a or b else 0.0


def containment(a, b):
    return len(a & b) / len(a) if a else 0.0


MEASURES = {"jaccard": jaccard, "containment": containment}


def shingle_sets(documents, **shingling):
    return {name: shingle_set(text, **shingling) for name, text in documents.items()}


def pairs(documents, threshold=0.8, measure="jaccard", against=None, **shingling):
    """Every (a, b, score), in the order of a and then b. Documents are mappings of ids to texts."""
    sets = shingle_sets(documents, **shingling).items()
    if against is not None:
        couples = product(sets, shingle_sets(against, **shingling).items())
    else:
        couples = (combinations if measure == "jaccard" else permutations)(sets, 2)
    scored = ((a, b, MEASURES[measure](a_set, b_set)) for (a, a_set), (b, b_set) in couples)
    return [(a, b, score) for a, b, score in scored if score >= threshold]


def keep_order(documents, keep):
    if keep in ("longest", "shortest"):
        return sorted(documents, key=lambda name: len(documents[name]), reverse=keep == "longest")
    return list(documents)[:: -1 if keep == "last" else 1]


def clean(documents, threshold=0.8, measure="jaccard", against=None, keep=None, order=None, **shingling):
    """Every removal as (id, witness, score), in input order. `order` lists the ids in place of a keep policy."""
    sets = shingle_sets(documents, **shingling)
    kept, removed = list(shingle_sets(against or {}, **shingling).items()), {}
    for name in order or keep_order(documents, keep or ("longest" if measure == "containment" else "first")):
        scored = [(name, keeper, MEASURES[measure](sets[name], keeper_set)) for keeper, keeper_set in kept]
        best = max(scored, key=lambda removal: removal[2], default=None)
        if best and best[2] >= threshold:
            removed[name] = best
        else:
            kept.append((name, sets[name]))
    return [removed[name] for name in documents if name in removed]


def _word_places(text):
    """The start and the end of each word, in a text in which no character holds parts of two."""
    places, before = [], []
    for end in range(1, len(text) + 1):
        now = words(text[:end])
        if len(now) > len(before):
            places.append([end - 1, end])
        elif places and places[-1][1] == end - 1 and (now != before or _IGNORABLE.match(text[end - 1])):
            places[-1][1] = end
        before = now
    return places


def _segments(text, by):
    """The start and the end of each line with its line break, or of each paragraph with the blank lines after it."""
    segments, follows_blank = [], False
    for line in regex.finditer(r"[^\n]*\n|[^\n]+", text):
        is_blank = line.group().isspace()
        if by == "line" or not segments or (follows_blank and not is_blank):
            segments.append([line.start(), None])
        segments[-1][1], follows_blank = line.end(), is_blank
    return segments


def _repeated_segments(name, text, by, min_words, seen):
    for start, end in _segments(text, by):
        key = tuple(words(text[start:end]))
        if len(key) >= min_words and key in seen:
            yield name, start, end, seen[key]
        seen.setdefault(key, name)


def _repeated_spans(name, text, min_words, seen):
    found, spans = words(text), []
    for start in range(len(found) - min_words + 1):
        witness, first = seen.setdefault(tuple(found[start : start + min_words]), (name, start))
        if witness != name or first + min_words <= start:
            if not spans or spans[-1][1] <= start:
                spans.append([start, None, witness])
            spans[-1][1] = start + min_words
    places = _word_places(text) if spans else []
    return [(name, places[start][0], _after_stops(text, places[end - 1][1]), witness) for start, end, witness in spans]


def _after_stops(text, end):
    rest = text[end:].lstrip(".,;:!?…。，、；：！？।؟،")
    stop = len(text) - len(rest)
    is_inside_a_token = text[stop - 1] in ".,:" and rest[:1].isascii() and rest[:1].replace("_", "a").isalnum()
    return end if is_inside_a_token else stop


def trim(documents, by, min_words, against=None):
    """Every cut as (id, start, end, witness), and each text that is left or None. All ids are distinct."""
    seen, cuts, texts = {}, [], []
    for name, text in [*(against or {}).items(), *documents.items()]:
        if by == "span":
            own = _repeated_spans(name, text, min_words, seen)
        else:
            own = list(_repeated_segments(name, text, by, min_words, seen))
        if name in documents:
            for _, start, end, _ in reversed(own):
                text = text[:start] + text[end:]
            cuts += own
            texts.append(text if words(text) or not own else None)
    return cuts, texts
