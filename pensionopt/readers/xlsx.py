"""What Calamine does not tell of a workbook's cells, put into their text before it reads them."""

import io
import re
import zipfile

_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_STYLED_NUMBER = re.compile(
    rb'<c r="(\w+)" s="(\d+)"(?: t="n")?>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([-\d.]+)(?:[eE]([-+]?\d+))?</v></c>'
)
_BUILT_IN_PER_CENTS = {b"9", b"10"}

# Marks a number that the sheet shows with a per-cent sign. It is already a fraction, and its decimal mark is a point.
SHOWN_AS_PER_CENT = "\ue000"


def as_shown(archive: zipfile.ZipFile) -> bytes | None:
    """The workbook with three kinds of cell as text, or None if it has none of them.

    Errors and uncalculated formulas would read as empty, and an empty cash flow counts as zero. A cell shown as 6%
    holds 0.06, and must not be divided by 100 again under a heading that says (%).
    """
    parts = {name: archive.read(name) for name in archive.namelist()}
    styles, changed = _per_cent_styles(parts.get("xl/styles.xml", b"")), False

    def marked(cell: re.Match[bytes]) -> bytes:
        text = b"%s%se%s" % (SHOWN_AS_PER_CENT.encode(), cell[3], cell[4] or b"0")
        return b'<c r="%s" t="str"><v>%s</v></c>' % (cell[1], text) if int(cell[2]) in styles else cell[0]

    for name, xml in parts.items():
        if name.startswith("xl/worksheets/"):
            new = _STYLED_NUMBER.sub(marked, xml) if styles else xml
            if b"<f" in new:
                new = _UNCALCULATED.sub(rb'<c r="\1" t="str"><v>a formula that was never calculated</v></c>', new)
            parts[name] = new.replace(b' t="e"', b' t="str"')
            changed |= parts[name] != xml
    if not changed:
        return None
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name, xml in parts.items():
            copy.writestr(name, xml)
    return buffer.getvalue()


def _per_cent_styles(styles: bytes) -> set[int]:
    formats = set(_BUILT_IN_PER_CENTS)
    for element in re.findall(rb"<numFmt\b[^>]*>", styles):
        # A sign in quotes, or after a backslash, is only decoration.
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", element):
            formats.add(_format_of(element))
    cells = re.search(rb"<cellXfs\b.*?</cellXfs>", styles, re.DOTALL)
    return {
        k
        for k, style in enumerate(re.findall(rb"<xf\b[^>]*>", cells[0] if cells else b""))
        if _format_of(style) in formats
    }


def _format_of(element: bytes) -> bytes:
    found = re.search(rb'numFmtId="(\d+)"', element)
    return found[1] if found else b"0"
