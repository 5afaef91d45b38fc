"""Each estimator against the exact answer over many seeds, for a whole stream and for merged parts."""

import math
import pickle
from functools import partial

import numpy as np
import pytest

from dedup.sketches import CountMin, DistinctCount, LengthSquaredSample, MisraGries, Reservoir, SecondMoment

SEEDS = range(200)
TEXTBOOK = [3, 3, 2, 4, 5, 2, 7, 2, 3]
STREAMS = {
    "skewed": lambda random: random.zipf(1.3, 6000),
    "uniform": lambda random: random.integers(0, 3000, 6000),
    "sorted": lambda random: np.sort(random.zipf(1.3, 6000)),
    "high bits only": lambda random: random.integers(0, 3000, 6000).astype(np.uint64) << np.uint64(52),
}


@pytest.fixture(params=STREAMS)
def stream(request):
    return lambda seed: STREAMS[request.param](np.random.default_rng(seed)).astype(np.uint64)


def whole(make, *columns):
    sketch = make()
    sketch.add(*columns)
    return sketch


def merged(make, *columns):
    """Uneven parts, one of them empty, through pickle and in reverse order."""
    size, sketch = len(columns[0]), make()
    for start, stop in [(size // 3, size), (size // 9, size // 3), (0, 0), (0, size // 9)]:
        sketch.merge(pickle.loads(pickle.dumps(whole(make, *(column[start:stop] for column in columns)))))
    return sketch


def test_small_streams_are_exact():
    for build in (whole, merged):
        distinct, moment = build(DistinctCount, TEXTBOOK), build(SecondMoment, TEXTBOOK)
        assert (distinct.estimate(), distinct.error, moment.estimate(), moment.error) == (5, 0, 21, 0)
        assert build(CountMin, TEXTBOOK).estimate([2, 3, 4, 6]).tolist() == [3, 3, 1, 0]
        assert [part.tolist() for part in build(MisraGries, TEXTBOOK).items()] == [[2, 3, 4, 5, 7], [3, 3, 1, 1, 1]]


def test_distinct_count(stream):
    errors, misses = [], 0
    for seed in SEEDS:
        keys, make = stream(seed), partial(DistinctCount, 256, seed)
        sketch, exact = whole(make, keys), len(set(keys.tolist()))
        assert merged(make, keys).estimate() == sketch.estimate()
        errors.append(sketch.estimate() / exact - 1)
        misses += abs(sketch.estimate() - exact) > sketch.error
    assert misses <= 3
    assert abs(np.mean(errors)) < 0.015
    assert 0.04 < np.std(errors) < 1.15 / math.sqrt(254)


@pytest.mark.parametrize(("first", "second"), [(range(4000), range(2000, 8000)), (range(900, 1400), range(1000, 9000))])
def test_resemblance_and_containment(first, second):
    both = len(set(first) & set(second))
    exact = [both / len({*first, *second}), both / len(first), both / len(second)]
    estimates, misses = [], 0
    for seed in SEEDS:
        a, b = (merged(partial(DistinctCount, 512, seed), np.array(keys)) for keys in (first, second))
        shares = [a.resemblance(b), a.containment(b), b.containment(a)]
        estimates.append([share.estimate for share in shares])
        misses += sum(abs(share.estimate - truth) > share.error for share, truth in zip(shares, exact, strict=True))
    assert misses <= 3
    assert np.mean(estimates, axis=0) == pytest.approx(exact, abs=0.02)


def test_containment_admits_when_it_knows_nothing():
    tiny, huge = whole(partial(DistinctCount, 16), [5]), whole(partial(DistinctCount, 16), np.arange(100_000))
    assert tiny.containment(huge).error == 1
    assert DistinctCount(16, huge.seed).containment(huge) == (0, 0)


def test_second_moment(stream):
    errors = []
    for seed in SEEDS:
        keys, make = stream(seed), partial(SecondMoment, 256, 5, seed)
        sketch, exact = whole(make, keys), int((np.unique(keys, return_counts=True)[1] ** 2).sum())
        assert merged(make, keys).estimate() == sketch.estimate()
        assert abs(sketch.estimate() - exact) <= sketch.error
        errors.append(sketch.estimate() / exact - 1)
    assert abs(np.mean(errors)) < 0.015
    assert 0 < np.std(errors) < math.sqrt(2 / 256)


def test_count_min(stream):
    beyond = []
    for seed in SEEDS:
        keys, make = stream(seed), partial(CountMin, 128, 3, seed)
        (distinct, exact), sketch = np.unique(keys, return_counts=True), whole(make, keys)
        estimates = sketch.estimate(distinct)
        assert (estimates >= exact).all()
        assert (merged(make, distinct, exact).estimate(distinct) == estimates).all()
        beyond.append(np.mean(estimates - exact > sketch.error))
    assert np.mean(beyond) <= math.exp(-3)


def test_count_min_counts_past_32_bits():
    sketch = CountMin(16)
    for _ in range(5):
        sketch.add([1], [2**30])
    other = whole(partial(CountMin, 16), [1], [2**31 - 1])
    other.merge(other)
    other.merge(sketch)
    assert (sketch.estimate([1])[0], other.estimate([1])[0]) == (5 * 2**30, 9 * 2**30 - 2)


@pytest.mark.parametrize("counters", [1, 7, 100])
@pytest.mark.parametrize("build", [whole, merged])
def test_misra_gries(stream, counters, build):
    for seed in range(30):
        keys = stream(seed)
        weights = np.random.default_rng(seed).integers(0, 9, len(keys)) if seed % 2 else np.ones(len(keys), int)
        sketch = build(partial(MisraGries, counters), keys, *([weights] if seed % 2 else []))
        distinct, inverse = np.unique(keys, return_inverse=True)
        exact, counted = np.bincount(inverse, weights), np.zeros(len(distinct))
        held, counts = sketch.items()
        counted[np.searchsorted(distinct, held)] = counts
        assert sketch.total == weights.sum()
        assert len(held) <= 2 * counters
        assert sketch.error <= sketch.total / (counters + 1)
        assert ((counted <= exact) & (exact <= counted + sketch.error)).all()


def test_one_counter_finds_the_majority():
    for seed in SEEDS:
        keys = np.random.default_rng(seed).permutation([0] * 51 + list(range(1, 50)))
        assert 0 in merged(partial(MisraGries, 1), keys).items()[0]


def test_reservoir_is_uniform():
    numbers, draws = np.arange(40), np.zeros(40)
    for seed in range(1000):
        make = partial(Reservoir, 10, seed)
        sample = whole(make, numbers, numbers.tolist()).items()
        assert merged(make, numbers, numbers.tolist()).items() == sample
        assert len(set(sample)) == 10
        draws[sample] += 1
    # The 0.1% tails of chi-squared with 39 degrees of freedom.
    assert 17 < ((draws - 250) ** 2 / (250 * 0.75)).sum() < 73


def test_a_weighted_reservoir_holds_the_longest_start_of_the_same_order_that_fits():
    numbers = np.arange(200)
    for seed in SEEDS:
        weights = np.random.default_rng(seed).choice([1, 2, 40], 200)
        order = whole(partial(Reservoir, 200, seed), numbers, numbers.tolist()).items()
        expected = order[: np.searchsorted(np.cumsum(weights[order]), 100, "right")]
        assert merged(partial(Reservoir, 100, seed), numbers, numbers.tolist(), weights).items() == expected


def test_reservoir_makes_only_the_items_that_enter():
    made = []
    whole(partial(Reservoir, 5), np.arange(10_000), made.append)
    assert len(made) <= 6


def test_length_squared_sample():
    random = np.random.default_rng(0)
    vectors = random.normal(size=(600, 12)) * np.geomspace(1, 0.1, 12) * random.lognormal(size=(600, 1))
    keys, exact, grams = np.arange(600), vectors.T @ vectors, []
    for seed in SEEDS:
        make = partial(LengthSquaredSample, 50, seed)
        grams.append(whole(make, keys, vectors).gram())
        assert np.array_equal(merged(make, keys, vectors).gram(), grams[-1])
    bound = np.trace(exact) ** 2 / 49
    assert np.mean([np.square(gram - exact).sum() for gram in grams]) <= bound
    assert np.square(np.mean(grams, axis=0) - exact).sum() <= 3 * bound / len(SEEDS)


@pytest.mark.parametrize("scales", [np.ones(3), np.ones(200), np.geomspace(1, 0.01, 200)])
def test_effective_dimension(scales):
    vectors = np.random.default_rng(0).normal(size=(4000, len(scales))) * scales
    values = np.linalg.eigvalsh(vectors.T @ vectors)
    for seed in range(20):
        sketch = merged(partial(LengthSquaredSample, 512, seed), np.arange(4000), vectors)
        assert sketch.effective_dimension() == pytest.approx(values.sum() ** 2 / (values**2).sum(), rel=0.1)


def test_few_vectors_are_exact_and_bad_ones_are_passed_over():
    sketch = whole(LengthSquaredSample, range(5), [[2, 0], [0, 0], [np.nan, 1], [np.inf, 1], [0, 1]])
    assert sketch.gram().tolist() == [[4, 0], [0, 1]]
    assert sketch.effective_dimension() == pytest.approx(25 / 17)


def test_keys_may_be_any_whole_numbers():
    assert whole(DistinctCount, [0, 1, -1, 2**64 - 1, 2**63]).estimate() == 4


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda: DistinctCount().add(["a"]), TypeError, "whole numbers"),
        (lambda: DistinctCount().add([0.5]), TypeError, "whole numbers"),
        (lambda: CountMin(0), ValueError, "width"),
        (lambda: CountMin(seed=2**64), ValueError, "seed"),
        (lambda: CountMin().add([1, 2], [1]), ValueError, "one for each key"),
        (lambda: MisraGries().add([1], [-1]), ValueError, "negative"),
        (lambda: CountMin(seed=1).merge(CountMin(seed=2)), ValueError, "seed: 1 and 2"),
        (lambda: CountMin().merge(SecondMoment()), TypeError, "SecondMoment"),
        (lambda: Reservoir().add([1, 2], ["a"]), ValueError, "2 keys for 1 items"),
        (lambda: LengthSquaredSample().add([1], [1.0, 2.0]), ValueError, "matrix"),
        (lambda: whole(LengthSquaredSample, [1], [[1, 2]]).add([2], [[1]]), ValueError, "dimensions"),
    ],
)
def test_mistakes_are_named(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()
