import csv
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from derive.report.layout.data import csv_text


@given(st.floats(allow_nan=False))
def test_floats_keep_every_digit(value):
    assert float(csv_text(["x"], [[np.float64(value)]]).split()[1]) == value


def test_text_stays_text_and_numbers_stay_numbers():
    text = csv_text(["=SUM(A1)", "a,b"], [["-1.5e-3", "-x"], [math.nan, None], [True, '"@']])
    rows = [["'=SUM(A1)", "a,b"], ["-1.5e-3", "'-x"], ["", ""], ["true", '"@']]
    assert list(csv.reader(text.splitlines())) == rows
