"""Rewrite the parts of the manual that are made from the code, the evidence or the examples."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import examples
from examples import ROOT

import stskernels as sts
from stskernels._cli._flags import build_parser

NOTICE = "<!-- Written by docs/_tools/generate.py. Change its sources, not this page. -->\n"
GROUPS = {
    "From your data to a table": "summary Study read plot",
    "One estimate": "interval intervals quantile variance variance_constant function_of_means "
    "Accumulator",
    "Runs": "warmup_length initialization_bias_test thin across_replications",
    "Simulating to a precision": "run_until replicate_until",
    "Systems": "compare rank select_best",
    "Results": "Interval Selection TraceWarning",
    "Methods": "Area WeightedArea Maximum StandardizedMaximum CustomScaling Batched Permuted "
    "BatchMeans Pooled OverlappingBatchMeans Spectral critical_value critical_value_table",
}
# For the README: each takes the methods that it fits and that no earlier one has taken.
SPEEDS = {
    '`"auto"`, batch means': "auto|batch-means:",
    "The orthonormal area": "orthonormal",
    "The overlapping areas": "overlapping.*area",
    "The other areas, pooled": ".*area|pooled",
    "The maxima": ".*maximum",
    "Cramér-von Mises": ".*cramer",
    "Overlapping batch means, spectral": "overlapping|spectral",
    "Regenerative": "regenerative",
}


SUMMARIES = (
    "a tidy frame of 4 designs × 10 runs",
    "a `Study` of 600 designs × 10 runs of unequal length: `summary()`",
    "4 chains × 1,000 draws × 3,000 parameters",
)


def table(header, rows, align="---"):
    lines = [header, ["---"] + [align] * (len(header) - 1), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def python_page():
    text = f"{NOTICE}# Python\n\nAfter `import stskernels as sts`, `help(sts.summary)` shows "
    text += "the whole of an entry, as the site does.\n"
    for title, names in GROUPS.items():
        rows = [[f"`{n}`", getattr(sts, n).__doc__.split("\n")[0]] for n in names.split()]
        rows = [[name, re.sub(r"``\|(.*?)\|``", r"abs `\1`", line)] for name, line in rows]
        text += f"\n## {title}\n\n{table(['Name', 'Use'], rows)}\n::: stskernels\n    options:\n"
        text += f"      members: [{', '.join(names.split())}]\n      heading_level: 3\n"
        text += "      inherited_members: true\n"
    return text


def _flags(parser):
    formatter = parser._get_formatter()
    for action in parser._actions[1:]:
        value = formatter._format_args(action, action.dest.upper())
        usage = " ".join(filter(None, [", ".join(action.option_strings), value]))
        meaning = (action.help % {}).replace("*", r"\*")
        yield f"`{usage.replace('|', ' or ')}`", meaning


def command_page():
    text = f"{NOTICE}# The command\n\nEach subcommand's `--help` says the same. "
    text += "[Files](../files.md) has examples, the output and the exit statuses. "
    text += "`stskernels --version` prints the version.\n"
    said = set()
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        *remarks, example = parser.epilog.split("\n\n")
        remarks = [each for each in remarks if each not in said]
        flags = list(_flags(parser))
        own = [flag for flag in flags if flag not in said]
        text += f"\n## {name}\n\n" + "\n\n".join([parser.description, *remarks])
        text += f"\n\n```sh\n{example.splitlines()[1].strip()}\n```\n\n"
        text += table(["Argument", "Meaning"], own) if own else ""
        if shared := [re.search(r"[-\w]+", flag[0])[0] for flag in flags if flag in said]:
            text += f"\nIt also takes, as above: `{'`, `'.join(shared)}`.\n"
        said.update(remarks, flags)
    return text


def _between(text, name):
    return re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.S)


def _evidence(page, name):
    text = _between((ROOT / "docs" / "evidence" / page).read_text(encoding="utf-8"), name)[1]
    header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines() if line[:1] == "|")
    return header, rows


def readme():
    rows, speeds = [r for r in _evidence("performance.md", "methods")[1] if "1000" not in r[0]], []
    for name, pattern in SPEEDS.items():
        own = [row for row in rows if re.match(pattern, row[0].strip("`"))]
        rows = [row for row in rows if row not in own]
        ratios = [float(row[1]) for row in own]
        ends = dict.fromkeys(f"{ratio:.1f}" for ratio in (min(ratios), max(ratios)))
        memory = max(float(row[3].split(", ")[1]) for row in own)
        speeds.append([name, " to ".join(ends), f"{memory:.1f}" if memory else "under 0.1"])
    assert not rows, f"SPEEDS has no place for {rows}"
    speeds.sort(key=lambda row: float(row[1].split()[0]))
    (_, whole), *_ = _evidence("performance.md", "statistics")[1]
    summaries = [["one array of 10⁸ values", "`np.sum`", whole]]
    summaries += [
        row for row in _evidence("performance.md", "front_door")[1] if row[0] in SUMMARIES
    ]
    header, rows = _evidence("auto.md", "queues")
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for name, content in [
        ("speed", table(["Methods", "× `np.sum`", "MB"], speeds, "--:")),
        ("summary", table(["`summary` of", "Baseline", "× the baseline"], summaries, "--:")),
        ("coverage", table(header, [row for row in rows if row[1] == "2,000"], "--:")),
    ]:
        start, end = _between(text, name).span(1)
        text = text[:start] + content + text[end:]
    return text


TEXTS = {
    "docs/reference/python.md": python_page,
    "docs/reference/command.md": command_page,
    "README.md": readme,
}


def figures():
    """Keep the figures that a page's own examples draw and that it shows."""
    for page in examples.PAGES:
        code = "".join(text for _, text in examples.blocks(page))
        shown = re.findall(r"figures/([\w-]+\.png)", page.read_text(encoding="utf-8"))
        if drawn := [name for name in shown if name in code]:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                examples.run(page)
                for name in drawn:
                    shutil.copy(Path(name), ROOT / "docs" / "figures")


if __name__ == "__main__":
    for name, make in TEXTS.items():
        (ROOT / name).write_text(make(), encoding="utf-8")
    figures()
