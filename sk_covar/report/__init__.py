"""The verdict, tables and HTML report of a backtest or a validation. Nothing here is public."""

from sk_covar.report._html import render as render
from sk_covar.report._html import report_of as report_of
from sk_covar.report._sections import Section as Section
from sk_covar.report._sections import sections as sections
