import pytest

from derive.claims.reader import read_claims
from derive.errors import InputError
from derive.model.load import builtin_names, load_model, save_model

HEAD = """vary = ["b", "a"]
equations = '''
x' = a - (b + 1)*x + x^2*y
y' = b*x - x^2*y
'''
parameters = { a = { value = 1, range = [0.5, 2] }, b = { value = 1, range = [0, 5] } }
[[claims]]
"""


@pytest.fixture
def claims_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text):
        (tmp_path / "m.toml").write_text(HEAD + text.replace(";", "\n"))
        return read_claims(load_model("m.toml"))

    return read


def test_an_error_shows_the_line_and_suggests(claims_of):
    with pytest.raises(InputError) as error:
        claims_of('kind = "hopf";printed = { b = 2.0 };expect = "agree"')
    assert str(error.value) == (
        "m.toml:10:10: 'agree' is not a verdict\n"
        '    expect = "agree"\n'
        "             ^^^^^^^\n"
        "Did you mean 'agrees'? Choose from: agrees, close, differs, no such point."
    )


@pytest.mark.parametrize(
    "text, line, words",
    [
        ('kind = "hpof";printed = { b = 2 }', 8, "Did you mean 'hopf'?"),
        ('kind = "hopf";prnted = { b = 2 }', 9, "Did you mean 'printed'?"),
        ('kind = "hopf"', 7, "claim 1 has no 'printed'"),
        ('kind = "hopf";printed = {}', 9, "nothing is claimed"),
        ('kind = "hopf";printed = { omgea = 2 }', 9, "Did you mean 'omega'?"),
        ('kind = "hopf";printed = { b = "1/3" }', 9, "is not a decimal number"),
        ('kind = "hopf";printed = { b = nan }', 9, "is not a decimal number"),
        ('kind = "hopf";printed = { b = 1e999999999 }', 9, "limit"),
        ('kind = "hopf";printed = { count = 1.5 }', 9, "whole number"),
        ('kind = "hopf";printed = { criticality = "super" }', 9, "supercritical, subcritical"),
        ('kind = "hopf";printed = { a = 1, b = 2 }', 7, "needs one varied parameter"),
        ('kind = "fold";vary = "b";printed = { a = 1 }', 10, "write coefficient.a"),
        ('kind = "hopf";vary = "bb";printed = { x = 1 }', 9, "Did you mean 'b'?"),
        ('kind = "hopf";set = { aa = 1 };printed = { b = 2 }', 9, "Did you mean 'a'?"),
        ('kind = "hopf";set = { b = 1 };printed = { b = 2 }', 9, "both set and varied"),
        ('kind = "hopf";printed = { b = 2 };convention = "matkont"', 10, "Did you mean 'matcont'?"),
        ('kind = "hopf";printed = { b = 2 };expect = { x = "close" }', 10, "not among the printed values"),
        ('kind = "hopf";printed = { b = 2 };time = 3', 10, "has no meaning in a claim of kind 'hopf'"),
        ('kind = "hopf";printed = { b = 2 };also = { expect = "close" }', 10, "'also' changes nothing"),
        ('kind = "equilibrium";printed = { eigenvalues = [1, 2, 3] }', 9, "3 eigenvalues are listed for 2"),
        ('kind = "simulation";printed = { max.x = 1 }', 7, "has no 'time'"),
        ('kind = "washout";printed = { k_1 = 1 };measure = "z";hopf_at = { b = 1 }', 10, "has no state 'z'"),
    ],
)
def test_mistakes_are_located(claims_of, text, line, words):
    with pytest.raises(InputError, match=f"^m.toml:{line}:") as error:
        claims_of(text)
    assert words in str(error.value)


def test_the_printed_parameters_are_varied_and_the_box_takes_them_in(claims_of):
    (one,) = claims_of('kind = "hopf";printed = { a = 7.0 }')
    assert list(one.vary) == ["a"] and one.vary["a"][0] == 0.5 and one.vary["a"][1] > 7
    (two,) = claims_of('kind = "Upper critical Hopf";printed = { a = 1 }')
    assert (two.kind, list(two.vary)) == ("bogdanov-takens", ["b", "a"])
    (given,) = claims_of('kind = "hopf";vary = "a=1:3";printed = { a = 7.0 }')
    assert given.vary == {"a": (1, 3)}


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_claims_say_where_and_keep_their_digits_when_saved(name, tmp_path):
    model = load_model(name)
    save_model(model, tmp_path / "copy.toml")
    claims, copies = read_claims(model), read_claims(load_model(tmp_path / "copy.toml"))
    assert [claim.statements for claim in claims] == [claim.statements for claim in copies]
    assert all(claim.where for claim in claims)
