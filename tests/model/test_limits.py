import pytest

from derive.model import limits
from tests.model.helpers import model_or_located_error, ode, rates, refusal, toml


def chain(first, step, length):
    return "\n".join([first, *(step.format(n=n, m=n - 1) for n in range(1, length + 1))])


BOTH_FORMATS = {
    "nesting": "x'=" + "(" * 5000 + "x" + ")" * 5000,
    "signs": "x'=" + "-" * 5000 + "x",
    "digits": "x'=0." + "3" * 5000,
    "decimal exponent": "x'=1e999999999",
    "exponent": "x'=x^1000000",
    "constant tower": "x'=9^(9^(9^9))",
    "tower": "x'=x^(x^(x^(x^x)))",
    "tower of exponentials": "x'=exp(exp(exp(exp(9))))",
    "powers of powers": "x'=((x+1)^999)^999",
    "long constant": "x'=(1.0000001^999)^999",
    "repeated squares": chain("x'=a60\na0=x", "a{n}=a{m}*a{m}", 60),
    "repeated constant squares": chain("x'=a60\na0=3", "a{n}=a{m}^2", 60),
    "doubling intermediates": chain("x'=a60\na0=x", "a{n}=sin(a{m})+cos(a{m})", 60),
    "doubling functions": chain("x'=f40(x)\nf0(u)=u", "f{n}(u)=f{m}(u)+f{m}(u+1)", 40),
    "deep calls": chain("x'=f900(x)\nf0(u)=u", "f{n}(u)=f{m}(u)", 900),
    "states": chain("x0'=1", "x{n}'=1", limits.STATES),
    "name": "x" * 200 + "'=1",
}


@pytest.mark.parametrize("case", BOTH_FORMATS)
def test_both_formats_refuse_what_is_past_a_limit(case):
    text = BOTH_FORMATS[case]
    for message in refusal(ode, text), refusal(toml, f'equations = """\n{text}"""'):
        assert message.startswith("m.") and len(message) < 600
        assert "limit" in message or "too large" in message


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (ode, "x[1..99999999]'=1"),
        (ode, "x'=sum(1,1e9)of(1)"),
        (ode, "x'=sum(1,999)of(sum(1,999)of(sum(1,999)of(x)))"),
        (ode, "x'=x" + "^x" * 5000),
        (toml, "equations = \"x'=" + "pulse(" * 40 + "x" + ",0,1)" * 40 + '"'),
        (toml, "a = " + "[" * 5000),
        (toml, "a" + ".a" * 5000 + " = 1"),
        (toml, "a = " + "1" * 5000),
        (toml, 'equations = "x\'=a"\nparameters.a = 1e99999999'),
    ],
    ids=range(9),
)
def test_each_format_has_limits_of_its_own(reader, text):
    assert "limit" in refusal(reader, text)
    model_or_located_error(reader, text[:300])


def test_a_large_file_is_not_read(read):
    assert "limit of 500,000 bytes" in refusal(read, "#" * (limits.FILE_BYTES + 1))


def test_large_real_models_are_within_the_limits():
    network = ode("x[0..59]'=-x[j]+sum(0,59)of(s(shift(x0,i')))\ns(u)=1/(1+exp(-u))")
    assert rates(network) == [30] * 60
    assert rates(ode(chain("x'=a3000\na0=x", "a{n}=a{m}+1", 3000))) == [3000]
    assert rates(ode("x'=" + "(" * 45 + "1" + ")" * 45)) == [1]
