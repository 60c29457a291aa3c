"""Find what a French reader should never meet: English, an option, or a name of Python's."""

import html
import re
from base64 import b64decode

import openpyxl

_ENGLISH = (
    "the of and is are was were with for from that this these which not by in it its to be has "
    "have "
    "give than each their none name row rows claim claims age ages year years month months day "
    "days exit exits onset birth outcome rate rates benefit law laws reserve severity caution void "
    "setting value observed expected lower upper residual duration entry exposure incapacity "
    "invalidity recovery ongoing death other survivors error true false nan upload complete "
    "smoothed "
    "experience reference crude"
).split()
_FOREIGN = re.compile(
    rf"(?i:(?<![\w'’.-])({'|'.join(_ENGLISH)})(?![\w'’-]))|--[a-z][\w-]*|\b[a-z]+_[a-z_]+\b|\w+\(\)|Python"
)
# The names of files and the codes of notes are the same in every language.
_NAMES = re.compile(r"[\w.-]+\.(csv|xlsx|toml|html|rda)\b|\[[a-z-]+\]|p-value")


def foreign(text):
    text = _NAMES.sub("", text)
    return sorted({text[max(0, m.start() - 25) : m.end() + 25] for m in _FOREIGN.finditer(text)})


def text_of_html(page):
    """With the words inside its pictures; without the settings quoted for replay."""
    pictures = [b64decode(s).decode() for s in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    words = [word for svg in pictures for word in re.findall(r"<text[^>]*>([^<]*)", svg)]
    page = re.sub(r"<(style|script|dl|code)\b.*?</\1>", " ", page, flags=re.S)
    return html.unescape(" ".join([re.sub(r"<[^>]*>", " ", page), *words]))


def text_of_workbook(path):
    book = openpyxl.load_workbook(path, data_only=True)
    words = list(book.sheetnames)
    for sheet in book:
        quoted = {"Paramètres": 2, "Remarques": 1}.get(sheet.title, 0)
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            words += [cell for cell in row[quoted * (number > 2) :] if isinstance(cell, str)]
    return " ; ".join(dict.fromkeys(words))
