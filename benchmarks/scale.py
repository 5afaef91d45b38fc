"""How the time and memory of `clean` grow with ten times the input: more distinct pages, or more on one template.

Example: python -m benchmarks.scale --rounds 1
"""

from benchmarks.corpus import first_documents, multiplied, plain_corpus
from benchmarks.measure import dedup_command, measure_rounds, warm_up
from benchmarks.options import benchmark_parser
from benchmarks.table import hardware_line, ratio_table
from benchmarks.workloads import one_template


def main() -> None:
    options = benchmark_parser(__doc__).parse_args()
    scratch, output = options.scratch, options.scratch / "scaled.jsonl"
    crawl = plain_corpus(options.corpus, scratch)
    for corpora in (
        {"the crawl": crawl, "ten times the crawl": multiplied(crawl, 10, scratch)},
        {f"{pages:,} pages on one template": one_template(pages, scratch) for pages in (5_000, 50_000)},
    ):
        samples = {name: first_documents(corpus, 20_000, scratch) for name, corpus in corpora.items()}
        warm_up({name: dedup_command("scan", sample) for name, sample in samples.items()})
        outputs = {name: output.with_stem(f"scaled-{number}") for number, name in enumerate(corpora)}
        commands = {
            name: dedup_command("clean", corpora[name], "-o", path, "--overwrite") for name, path in outputs.items()
        }
        print(
            ratio_table(measure_rounds(commands, options.rounds, list(outputs.values())), next(iter(corpora))),
            end="\n\n",
        )
    print(hardware_line())


if __name__ == "__main__":
    main()
