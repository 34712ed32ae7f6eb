"""Inputs past each stated limit. As a program, it gives each to its parser under caps, and prints the refusals."""

import io
import json
import os
import resource
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import django
import psutil
import xlwt

MIB = 2**20
MOST_MORE_MEMORY = 200 * MIB
# It only ends work that has run away. It is no speed target.
MOST_CPU_SECONDS = 60

UPLOAD = b'{"terminal": "310000000001", "records": [%s]}'
HEADER = b"number,name\n"
ROW = "has a row with more than"
ENTITIES = b"".join(b'<!ENTITY e%d "%s">' % (level + 1, b"&e%d;" % level * 10) for level in range(10))


def workbook(part, before, inserted, start=b""):
    """Noise keeps it below the highest packing ratio, unless what is inserted is very large."""
    from cardsys.sheets.writer import write_xlsx

    sound, changed = io.BytesIO(start), io.BytesIO()
    if not start:
        write_xlsx(sound, "holders", ["number", "name"], [["1", "a"]])
    with ZipFile(sound) as old, ZipFile(changed, "w", ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, content.replace(before, inserted + before, 1) if part in name else content)
        new.writestr(f"noise{len(old.namelist())}", os.urandom(200_000))
    return changed.getvalue()


def among_rows(inserted):
    return workbook("sheet1.xml", b"</sheetData>", inserted)


def understated(path, method=ZIP_DEFLATED, mebibytes=256):
    """The archive's directory gives a part's size without the blanks that follow it."""
    changed = io.BytesIO()
    with ZipFile(io.BytesIO(among_rows(b""))) as old, ZipFile(changed, "w", method, compresslevel=1) as new:
        for name in old.namelist():
            with new.open(name, "w") as part:
                part.write(old.read(name))
                part.writelines([b" " * MIB] * (mebibytes if name == path else 0))
        new.getinfo(path).file_size = old.getinfo(path).file_size
    return changed.getvalue()


def one_part_as_many_sheets():
    sheets = b"".join(b'<sheet name="s%d" sheetId="1" r:id="rId1"/>' % number for number in range(100))
    rows = b"<row><c><v>1</v></c></row>" * 200_000
    return workbook("workbook.xml", b"</sheets>", sheets, among_rows(rows))


def sparse_xls():
    book, file = xlwt.Workbook(), io.BytesIO()
    for number in range(50):
        book.add_sheet(f"s{number}").write(65_535, 0, 1)
    book.save(file)
    return file.getvalue()


def nested_tlv(levels):
    return b"".join(b"\x6f\x83" + (5 * below).to_bytes(3) for below in reversed(range(levels)))


# The parser, the input, and what its refusal says.
CASES = {
    "millions of records": ("upload", lambda: UPLOAD % (b"0," * 8_000_000 + b"0"), "2,000,000 values"),
    "millions for the lenient parser": ("upload", lambda: UPLOAD % (b"{}," * 5_000_000 + b"NaN"), "2,000,000 values"),
    "millions of strings": ("upload", lambda: UPLOAD % (b"[%s1]" % (b'"",' * 5_000_000)), "2,000,000 values"),
    "33 levels of JSON": ("upload", lambda: UPLOAD % (b"[" * 31 + b"]" * 31), "more than 32 deep"),
    "a million levels of JSON": ("upload", lambda: UPLOAD % (b"[" * MIB + b"]" * MIB), "more than 32 deep"),
    "a line of millions of cells": ("sheet", lambda: HEADER + b"a," * 8 * MIB, ROW),
    "lines of many cells": ("sheet", lambda: HEADER + (b"a," * 400_000 + b"\n") * 8, ROW),
    "a line of blank cells": ("sheet", lambda: HEADER + b"1,a" + b"," * 16_383, ROW),
    "a cell of quotation marks": ("sheet", lambda: HEADER + b'1,"' + b'""' * 8 * MIB, ROW),
    "millions of HTML cells": ("sheet", lambda: b"<table><tr>" + b"<td>a" * 3 * MIB + b"</table>", ROW),
    "cells that span every row": (
        "sheet",
        lambda: b"<table><tr>" + b"<td rowspan=999999>a" * 5000 + b"<tr><td>a" * 200_000 + b"</table>",
        ROW,
    ),
    "a column with no name": (
        "sheet",
        lambda: b"<table><td colspan=%s><td>number<td>name</table>" % (b"9" * 4000),
        ROW,
    ),
    "tags that never close": ("sheet", lambda: b"<table>" + b"<a " * 100_000, "is damaged"),
    "a zip bomb": ("sheet", lambda: among_rows(b" " * 80 * MIB), "unpacks to 80 MiB"),
    "millions of styles": ("sheet", lambda: workbook("styles", b"</styleSheet>", b"<a/>" * 5 * MIB), "unpacks to"),
    "millions of levels of XML": ("sheet", lambda: among_rows(b"<a>" * 4 * MIB), "is damaged"),
    "a row of millions of elements": ("sheet", lambda: among_rows(b"<row>" + b"<c/>" * 4 * MIB + b"</row>"), ROW),
    "a tag of megabytes": ("sheet", lambda: among_rows(b'<row a="' + b"a" * 16 * MIB + b'"/>'), ROW),
    "entities within entities": (
        "sheet",
        lambda: workbook("workbook.xml", b"<workbook ", b'<!DOCTYPE a [<!ENTITY e0 "ha">%s]><a>&e10;' % ENTITIES),
        "is damaged",
    ),
    "a long entity, used often": (
        "sheet",
        lambda: workbook(
            "styles.xml",
            b"<styleSheet ",
            b'<!DOCTYPE a [<!ENTITY e "%s">]><a>%s' % (b"a" * 4 * MIB, b"&e;" * 90),
        ),
        "is damaged",
    ),
    "rows that hide their size": ("sheet", lambda: understated("xl/worksheets/sheet1.xml"), "is damaged"),
    "styles that hide their size": ("sheet", lambda: understated("xl/styles.xml"), "is damaged"),
    "bzip2, which is unpacked with no limit": ("sheet", lambda: understated("xl/styles.xml", ZIP_BZIP2, 0), "damaged"),
    "one part as many sheets": ("sheet", one_part_as_many_sheets, "is damaged"),
    "an xls of far cells": ("sheet", sparse_xls, "unpacks to"),
    "a large dump": ("dump", lambda: bytes(16 * MIB), "larger than 1 MiB"),
    "a deep dump": ("dump", lambda: b'{"blocks":' + b"[" * 1_000_000, "JSON is broken"),
    "deep TLV": ("tlv", lambda: nested_tlv(100_000), "nested too deeply"),
    "a TLV length of gigabytes": ("tlv", lambda: b"\x84\x84\xff\xff\xff\xff", "runs past the end"),
}


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from cardsys.cards import tlv
    from cardsys.cards.mifare.dumps import read_dump
    from cardsys.clearing.uploads.envelopes import open_new_envelope
    from cardsys.registry.importing.services import IMPORTERS
    from cardsys.sheets import reader

    parsers = {
        "upload": open_new_envelope,
        "sheet": lambda data: list(reader.read(data, "file", IMPORTERS["holders"].columns)),
        "dump": read_dump,
        "tlv": tlv.flatten,
    }
    parsers["sheet"](among_rows(b""))  # Loading the libraries is no part of the work.
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS, MOST_CPU_SECONDS))
    no_cap, hard_cap = resource.getrlimit(resource.RLIMIT_AS)
    for name, (parser, make, _refusal) in CASES.items():
        data = make()
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + MOST_MORE_MEMORY, hard_cap))
        try:
            parsers[parser](data)
            outcome = "accepted"
        except Exception as error:
            # A workbook's reader calls any failure damage.
            outcome = "out of memory" if "memory" in repr([error, error.__context__]).lower() else str(error)
        resource.setrlimit(resource.RLIMIT_AS, (no_cap, hard_cap))
        print(json.dumps([name, outcome]), flush=True)


if __name__ == "__main__":
    main()
