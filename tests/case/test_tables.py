import pytest

from pvn.case.table import read_table

X, V = [-1.5, 0.25, 1.0, 2.5, 4.0], [2.25, -0.5, 1.0, 6.25, 1600.0]


def rows(pattern):
    return "".join(pattern.format(x=x, v=v, i=i) + "\n" for i, (x, v) in enumerate(zip(X, V, strict=True)))


@pytest.fixture
def read(tmp_path):
    def read(content, allow_complex=False):
        (tmp_path / "v.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "v.csv", allow_complex)

    return read


@pytest.mark.parametrize(
    "content",
    [
        rows("{x},{v}"),
        "x,V\n" + rows("{x}, {v}"),
        "# from a program\n# x V\n" + rows("  {x:.18e}   {v:.18e}"),
        "2024 scan of the well\n\nposition (bohr)\tenergy (hartree)\n" + rows("{x}\t{v}\t"),
        "sep=;\nx;V\n" + rows("{x};{v}").replace(".", ",") + ";\n;\n",
        rows("{x} {v}").replace(".", ","),
        '"x","V"\n' + rows('"{x}";"{v}"').replace(".", ",").replace(";", ","),
        ",x,V\n" + rows("{i},{x},{v}"),
        "V(x),x\n" + rows("{v},{x}"),
        "x,force,V,note\n" + rows("{x},7,{v},fine"),
        "".join(reversed(rows("{x},{v} # a point").splitlines(keepends=True))),
        rows("{x:E} {v:E}").replace("E", "D"),
        ("x;V\r\n" + rows("{x};{v}").replace("-", "−").replace("\n", "\r\n")).encode("utf-16"),
        ("Å,µeV\n" + rows("{x},{v}")).encode("cp1252"),
    ],
    ids=range(14),
)
def test_tables_as_programs_save_them(read, content):
    table = read(content)
    assert (table.x.tolist(), table.values.tolist()) == (X, V)


@pytest.mark.parametrize(
    "content", [rows("{x},{v},2"), "x,im,re\n" + rows("{x},2,{v}"), rows(" ({x}+0j) ({v}+2j)"), rows("{x},{v}+2i")]
)
def test_complex_tables(read, content):
    assert read(content, allow_complex=True).values.tolist() == [v + 2j for v in V]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rows("{x},{v}").replace("6.25", "n/a"), "line 4: expected a finite number, found 'n/a'"),
        (rows("{x},{v}").replace("2.25", "nan"), "line 1: expected a finite number"),
        (rows("{x} {v}").replace("2.25", "#N/A"), "line 1: expected a finite number"),
        (rows("{x},{v}").replace(",6.25", ","), "line 4: .*found nothing"),
        (rows("{x},{v}").replace("6.25", "6,25"), "line 4: .*decimal comma"),
        (rows("{x},{v}").replace(".", ","), "decimal comma"),
        (rows("{x};{v}").replace("1600.0", "1,600"), "line 5: .*decimals or thousands"),
        (rows("{i},{x},{v}"), "3 columns"),
        (rows("{x},{v}") + "1.0,3\n", "line 6: x = 1 has another value on line 3"),
        (rows("{x},{v}j"), "complex"),
        ("x,V\n1,2\n", "at least 4"),
        (b"PK\3\4\0\0\0" + bytes(range(1, 200)), "binary"),
    ],
    ids=range(12),
)
def test_refusals(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)
