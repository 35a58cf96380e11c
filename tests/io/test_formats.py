"""Containers and code pages."""

import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
import xlwt

from sk_covar.io import read_returns
from tests.io.test_read import PRICES, RETURNS, assert_returns

TEXT = PRICES["AAA"].rename("Close").to_csv().encode()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(name, data, **options):
        (tmp_path / name).write_bytes(data)
        return read_returns(tmp_path / name, **options)

    return read


PACKED = {
    "AAA.csv.gz": gzip.compress(TEXT),
    "AAA.csv.bz2": bz2.compress(TEXT),
    "AAA.csv.xz": lzma.compress(TEXT),
    "any.zip": zipped(AAA_csv=TEXT, README_txt="Prices."),
    "AAA.parquet": PRICES["AAA"].rename("Close").to_frame().to_parquet(),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files(read, name):
    assert_returns(read(name, PACKED[name]), RETURNS[["AAA"]])
    with pytest.raises(ValueError, match="damaged"):
        read(name, PACKED[name][:-40])


def test_an_archive_of_several_tables_asks_which(read):
    with pytest.raises(ValueError, match=r"2 files \(AAA.csv, b.csv\).*--sheet"):
        read("any.zip", data := zipped(AAA_csv=TEXT, b_csv=TEXT))
    assert_returns(read("any.zip", data, sheet="AAA.csv"), RETURNS[["AAA"]])


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(a_csv=data)])
def test_the_limit_holds_for_what_a_file_expands_to(read, pack, monkeypatch):
    monkeypatch.setattr("sk_covar.io._source.MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match="limit of 100,000 bytes unpacked"):
        read("small", pack(b"0" * 10**6))


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_workbook_with_a_sheet_of_notes(tmp_path, ending):
    with pd.ExcelWriter(path := tmp_path / f"book.{ending}") as writer:
        pd.DataFrame({"Notes": ["Made up", "2023-01-05"]}).to_excel(writer, sheet_name="about")
        PRICES.to_excel(writer, sheet_name="prices")
    assert_returns(read_returns(path), RETURNS)


def test_an_old_excel_workbook(tmp_path):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("prices")
    for t, row in enumerate([("Date", *PRICES), *PRICES.itertuples()]):
        for j, value in enumerate(row):
            sheet.write(t, j, value, *[style] * (j == 0))
    book.save(tmp_path / "book.xls")
    assert_returns(read_returns(tmp_path / "book.xls"), RETURNS)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "日期,工商银行,建设银行"),
        ("big5", "日期,台積電,鴻海"),
        ("cp932", "日付,トヨタ自動車,三菱商事"),
        ("cp949", "날짜,삼성전자,현대차"),
        ("cp1251", "Дата,Сбербанк,Газпром"),
        ("koi8_r", "Дата,Сбербанк,Газпром"),
        ("cp1251", "Date,Сбербанк России,Газпром нефть"),
        ("cp932", "Date,トヨタ自動車,ソニーグループ"),
        ("cp1252", "Date,Société Générale,Münchener Rück"),
    ],
)
def test_code_pages(read, encoding, header):
    found = read("a.csv", f"{header}\n{PRICES.to_csv(header=False)}".encode(encoding))
    assert_returns(found, RETURNS.set_axis(header.split(",")[1:], axis=1))
