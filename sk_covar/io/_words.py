"""What headers mean, in the languages and databases that prices come from."""

import re
import unicodedata
from functools import lru_cache

_UNIT = re.compile(r"(?<=\S)\s*[(\[][^()\[\]%]*[)\]]$")


@lru_cache(maxsize=10_000)
def key(name: str) -> str:
    """Return a header without its case, accents, spaces, punctuation and a unit in brackets."""
    plain = unicodedata.normalize("NFKD", _UNIT.sub("", unicodedata.normalize("NFKC", name)))
    return "".join(c for c in plain.casefold() if c.isalnum() or c == "%")


def clean(name: str) -> str:
    """Return a name as one line of printable text."""
    return " ".join(
        "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name)).split()
    )


def _keys(*texts: str) -> tuple[str, ...]:
    return tuple(key(word) for text in texts for word in text.split())


DATES = _keys(
    "date dates datetime observation_date timestamp day caldt dlycaldt datadate trade_date trddt",
    "time open_time unix index datum tag data fecha tarih dato päivä ngày tanggal",
    "дата 日期 交易日期 时间 日付 年月日 날짜 일자",
    "mthcaldt",
)
YEARS, MONTHS = (
    _keys("year yr yyyy y jahr année año 年 год"),
    _keys("month mon mo mm m monat mois mes 月 месяц"),
)
DAYS = _keys("day dd d tag jour día 日 день")

# The most preferred come first.
RETURNS = _keys("ret dlyret dretwd return returns log_return retx")
ADJUSTED = _keys(
    "adj_close adjusted_close close_adj adjusted adj_close_price adj_price adjusted_price",
    "tot_return_index_gross_dvds 調整後終値 修正後終値 后复权价 수정종가",
)
#: Databases' raw prices, which come with returns that allow for splits.
RAW = _keys("prc dlyprc clsprc prccd")
PRICES = (
    *ADJUSTED,
    *_keys("close close/last close_price closing_price price last px_last last_price"),
    *RAW,
    *_keys(
        "zamknięcie schluss schlusskurs zuletzt dernier clôture cierre último chiusura fechamento",
        "slot slotkoers stängningskurs kapanış şimdi terakhir закрытие цена",
        "收盘价 收盘 收盤價 收盤 收市价 終値 종가",
    ),
)
HIGHS = _keys(
    "high high_price px_high dlyhigh askhi hiprc hoch najwyższy haut máximo máxima massimo",
    "макс максимум 最高价 最高 最高價 高値 고가",
)
LOWS = _keys(
    "low low_price px_low dlylow bidlo loprc tief najniższy bas mínimo mínima",
    "мин минимум 最低价 最低 最低價 安値 저가",
)
OPENS = _keys(
    "open open_price px_open opnprc otwarcie eröffnung erster ouv ouverture apertura abertura",
    "откр открытие 开盘价 开盘 開盤價 始値 시가",
)
#: These stand beside a price, and are never a series.
SIDE = _keys(
    "volume vol px_volume turnover wolumen volumen umsatz объём 成交量 成交额 出来高 거래량",
    "change change% %change chg chg% %chg pct_change pct_chg var% variation% изм% 涨跌幅 涨跌额",
    "前日比 등락률",
)
BARS = frozenset((*OPENS, *HIGHS, *LOWS, *SIDE))
FIELDS = BARS | {*PRICES, *RETURNS}
CODES = _keys("permno gvkey isin cusip id stkcd ts_code code 股票代码 证券代码 コード 종목코드")
TICKERS = _keys("ticker symbol tic ric name firm company stock asset")
KNOWN = FIELDS | {*DATES, *CODES, *TICKERS}


def find(names: list[str], wanted: tuple[str, ...]) -> list[int]:
    """Return where the most preferred of the wanted headers stands."""
    keys = [key(name) for name in names]
    best = next((name for name in wanted if name in keys), None)
    return [j for j, name in enumerate(keys) if name == best]
