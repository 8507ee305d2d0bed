"""Limits on a model. They stand well above real use, and keep the time to refuse a file short."""

FILE_BYTES = 500_000
TOKENS = 100_000  # names, numbers and operators in a file, after arrays and sums are written out
NESTING = 50  # parentheses and signs within one formula
DEPTH = 150  # operations inside one another, with function calls written out
OPERATIONS = 150_000  # with function calls written out
EXPANDED_OPERATIONS = 10_000_000  # in one formula, with intermediates written out as well
STATES = 1_000
ANALYSED_STATES = 200  # in a search for equilibria or critical points
NAMES = 10_000  # states, parameters and definitions together
NAME_LENGTH = 100
ARGUMENTS = 100  # of one function
PASTED_CHARACTERS = 20_000  # those beyond ASCII, in a file's formulas
STATEMENT_LENGTH = 20_000  # characters, in an .ode file
STATEMENTS = 20_000  # lines and list items of an .ode file, after arrays are written out
ARRAY_LENGTH = 1_000  # also the terms of a sum
DIGITS = 1_200  # in one number
DECIMAL_EXPONENT = 300  # a number is 0, or lies between 1e-300 and 1e300 in size
CONSTANT_BITS = 12_000  # in the numerator or denominator of a constant part of a formula
EXPONENT = 1_000
DEGREE = 10_000  # of powers of powers, multiplied out
TOWER = 3  # powers within exponents
ODD_NAMES = 100  # in an .ode file, names such as 5HT
WARNINGS = 200  # shown for one file


class Passed(str):
    """The problem of a formula that can be read, but passes a limit."""
