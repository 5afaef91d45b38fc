"""Seeded prose: made-up words between English function words, in sentences of twelve words."""

import random

_FUNCTION_WORDS = ["the", "of", "and", "to", "a", "in", "is", "that", "for", "with"]
LATIN = "bcdfghklmnprtvz", "aiou"


def sentences(seed, count):
    generator = random.Random(seed)

    def word(place):
        if place % 3 == 1:
            return generator.choice(_FUNCTION_WORDS)
        return "".join(generator.choice(letters) for letters in LATIN * 3)

    return [" ".join(map(word, range(12))).capitalize() + "." for _ in range(count)]


def prose(seed, count=5):
    return " ".join(sentences(seed, count))


def reworded(text, seed=0):
    """In each sentence, one word is replaced, one dropped and two swapped."""
    generator, result = random.Random(seed), []
    for sentence in text.removesuffix(".").split(". "):
        words = sentence.split()
        words[generator.randrange(1, 4)] = f"other{generator.randrange(10**6)}"
        words[8], words[9] = words[9], words[8]
        del words[generator.randrange(4, 8)]
        result.append(" ".join(words) + ".")
    return " ".join(result)


def marked(text, spans):
    return [text[span.start : span.end] for span in spans]
