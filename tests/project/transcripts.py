"""Run the manual's examples, and bring its transcripts and pictures up to date.

    python tests/project/transcripts.py [PAGE ...]

This rewrites the `console` blocks of the pages (by default, of all that have one) from what the
commands print today. A command that still prints what the page shows is left as it is. If a page
shows the picture ``images/PAGE-FOLDER.png``, it is redrawn from the command with ``--out FOLDER``.
Read the difference afterwards: the sentences around a transcript are not rewritten.
"""

import argparse
import io
import os
import re
import shlex
import tempfile
import textwrap
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from difflib import SequenceMatcher
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import survlaws
from survlaws._cli.main import main
from survlaws._workflows.demo import demo_frame

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|console|csv|toml)\n(.*?)^```", re.S | re.M)
# The sentence before a csv or toml block ends with the name of that file.
INPUT = re.compile(r"`([\w.-]+)`\s?:\n\n```(?:csv|toml)\n(.*?)^```", re.S | re.M)
ERROR = re.compile(r"survlaws(: error|\s: erreur)")
WORD = re.compile(r"[^\W\d]+")
FIGURE = re.compile(r"\d+(?:[,./-]\d+| \d{3})*")
TITLE = re.compile(r"\w[^\d.\n]*\n")
ELISION = "[…]"
WIDTH = 100
# A passage that shares less than this with any of today's output is no longer printed.
LEAST_LIKENESS = 0.25
JOBS = {
    "study": "run_study",
    "backtest": "run_backtest",
    "reserve": "run_valuation",
    "runoff": "run_runoff",
}


def text_of(path):
    return path.read_text(encoding="utf-8")


def write_workbook(path):
    """The claims.xlsx that the pages speak of."""
    demo_frame("incapacity")[:8000].to_excel(path, index=False)


def run(command):
    """The status of a command line, and what it prints: standard error, then standard output."""
    program, *arguments = shlex.split(command)
    if program == "cat":
        return 0, text_of(Path(*arguments))
    if program == "head":
        _, count, name = arguments  # head -n COUNT NAME
        return 0, "".join(text_of(Path(name)).splitlines(keepends=True)[: int(count)])
    assert program == "survlaws", command
    out, err = io.StringIO(), io.StringIO()
    with warnings.catch_warnings(), redirect_stdout(out), redirect_stderr(err):
        warnings.simplefilter("error")
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
    return status, err.getvalue() + out.getvalue()


def steps_of(transcript):
    """Each command of a `console` block, with the output shown under it."""
    return [step.partition("\n")[::2] for step in re.split(r"^\$ ", transcript, flags=re.M)[1:]]


def run_page(text):
    """Run a page's blocks in order, in the working folder.

    For each `console` block, yield its match and a list of (command, shown, printed).
    """
    for name, content in INPUT.findall(text):
        Path(name).write_text(content, encoding="utf-8")
    names = {}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            exec(compile(code, "<page>", "exec"), names)
        elif language == "sh":
            _run_script(code)
        elif language == "console":
            yield block, [_run_step(*step) for step in steps_of(code)]


def _run_script(code):
    for line in code.splitlines():
        # Installing is tested with the packaging, and the benchmarks in their own test.
        assert line.startswith(("survlaws ", "python3 -m venv", "python benchmarks/")), line
        if command := re.search(r"(?:^|/)(survlaws .*)", line):
            status, printed = run(command[1])
            assert status == 0, f"{line} printed: {printed}"


def _run_step(command, shown):
    status, printed = run(command)
    assert status == (2 if ERROR.search(shown) else 0), f"{command} printed: {printed}"
    return command, shown, printed


def agrees(shown, printed):
    """Whether the page shows what was printed, but for spacing and elisions."""
    passages = (re.escape(" ".join(passage.split())) for passage in shown.split(ELISION))
    return re.fullmatch(".*".join(passages), " ".join(printed.split())) is not None


def refreshed(shown, printed):
    """Today's output, with elisions where the page has them."""
    if agrees(shown, printed):
        return shown
    # A message is a line with those indented under it. It is shown whole, or not at all.
    messages = re.findall(r".*\n(?:  \S.*\n)*", printed.rstrip("\n") + "\n")
    passages = shown.split(ELISION)
    spans = _align([p for p in passages if p.strip()], messages, 0, len(messages))
    kept = {index for start, stop in spans for index in range(start, stop)}
    # Where the page elides nothing at the start or at the end, all of it is still shown.
    if len(passages) == 1:
        kept = set(range(len(messages)))
    if passages[0].strip():
        kept |= set(range(min(kept, default=0)))
    if passages[-1].strip():
        kept |= set(range(max(kept, default=len(messages)), len(messages)))
    lines = []
    for index, message in enumerate(messages):
        if index in kept:
            lines += [_folded(line.rstrip()) for line in message.splitlines()]
        elif lines[-1:] != [ELISION]:
            lines.append(ELISION)
    return "\n".join(lines) + "\n"


def _align(passages, messages, first, last):
    """The spans of messages[first:last] that are most like the passages, in the same order.

    The surest passage is placed first, and the others are then sought on each side of it.
    """
    if not passages or first == last:
        return []
    found = [_likest_span(passage, messages, first, last) for passage in passages]
    surest = found.index(max(found))
    likeness, start, stop = found[surest]
    if likeness < LEAST_LIKENESS:
        return []
    return [
        *_align(passages[:surest], messages, first, start),
        (start, stop),
        *_align(passages[surest + 1 :], messages, stop, last),
    ]


def _likest_span(passage, messages, first, last):
    longest = 2 * passage.count("\n") + 2
    spans = [
        (_likeness(passage, "".join(messages[start : start + count])), start, start + count)
        for count in range(1, longest + 1)  # of two spans equally alike, the shorter is chosen
        for start in range(first, last - count + 1)
        if messages[start].strip() and messages[start + count - 1].strip()
    ]
    likeness, start, stop = max(spans, key=lambda span: span[0], default=(0.0, first, first))
    # A table's title may have no word left in common with the old one.
    lost_title = TITLE.match(passage.lstrip("\n")) and not TITLE.fullmatch(messages[start])
    if lost_title and start > first and TITLE.fullmatch(messages[start - 1]):
        start -= 1
    return likeness, start, stop


def _likeness(old, new):
    """From 0 to 1. Words and figures count equally, so that either may change altogether."""
    old, new = (" ".join(text.lower().split()) for text in (old, new))
    ratios = [
        SequenceMatcher(None, before, kind.findall(new), autojunk=False).ratio()
        for kind in (WORD, FIGURE)
        if (before := kind.findall(old))
    ]
    return sum(ratios) / max(len(ratios), 1)


def _folded(line):
    is_row_of_cells = re.search(r"\S  |;\S", line)
    if len(line) <= WIDTH or is_row_of_cells:
        return line
    return textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)


def pictures_of(page):
    """The pictures that a page draws from its commands, as {path: (job, folder of results)}."""
    text = text_of(page)
    commands = re.findall(rf"^\$ survlaws ({'|'.join(JOBS)}) .*--out (\S+)", text, re.M)
    named = {f"images/{page.stem}-{folder}.png": (job, folder) for job, folder in commands}
    return {page.parent / name: source for name, source in named.items() if f"({name})" in text}


def draw(path, job, folder):
    """Replay a job from its saved settings, and save its own plot with few colours."""
    result = getattr(survlaws, JOBS[job])(config=Path(folder, "settings.toml"))
    figure, drawn = Figure(figsize=(8.5, 4), layout="constrained"), io.BytesIO()
    result.plot(ax=figure.subplots())
    figure.savefig(drawn, dpi=100)
    Image.open(drawn).convert("RGB").quantize(128).save(path, optimize=True)


def rewrite(page):
    """Bring a page and its pictures up to date. Return the commands whose output has changed."""
    text, blocks, changed = text_of(page), {}, []
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()):
        if "claims.xlsx" in text:
            write_workbook("claims.xlsx")
        for block, steps in run_page(text):
            changed += [command for command, shown, printed in steps if not agrees(shown, printed)]
            blocks[block.span(2)] = "".join(
                f"$ {command}\n{refreshed(shown, printed)}" for command, shown, printed in steps
            )
        for path, source in pictures_of(page).items():
            draw(path, *source)
    if changed:
        for (start, stop), transcript in reversed(blocks.items()):
            text = text[:start] + transcript + text[stop:]
        page.write_text(text, encoding="utf-8", newline="\n")
    return changed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE")
    chosen = [page.resolve() for page in parser.parse_args().pages]
    warnings.simplefilter("ignore", survlaws.SurvlawsWarning)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SURVLAWS_DATA"] = cache  # empty, as in the tests
        for page in chosen or [page for page in PAGES if "```console" in text_of(page)]:
            commands = rewrite(page)
            print(
                f"{page.name}: {'rewritten' if commands else 'up to date'}", *commands, sep="\n  "
            )
