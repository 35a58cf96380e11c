"""The verdict, tables and HTML report of ``sk-covar backtest``. Nothing here is public."""

from sk_covar.report._html import render as render
from sk_covar.report._sections import Section as Section
from sk_covar.report._sections import sections as sections
