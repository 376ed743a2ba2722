import pytest
from pydantic import TypeAdapter, ValidationError

from fluewatch_connectors.quality import QualityCodes, quality_code


@pytest.mark.parametrize("written", [192, 192.0, "192", " 192,0", "0xC0", "1.92e2"])
def test_every_spelling_of_a_number_is_one_code(written):
    assert quality_code(written) == 192


def test_words_ignore_case_and_a_flag_is_one_or_zero():
    assert [*map(quality_code, ("GOOD ", True, False, "nan"))] == ["good", 1, 0, "nan"]


@pytest.mark.parametrize(
    ("given", "codes"), [(192, (192,)), (192.0, (192,)), (["Good", 0], ("Good", 0))]
)
def test_good_quality_takes_a_code_or_a_list(given, codes):
    assert TypeAdapter(QualityCodes).validate_python(given) == codes


@pytest.mark.parametrize("given", [1.5, {"a": 1}, [[192]]])
def test_anything_else_is_refused_in_words(given):
    with pytest.raises(ValidationError, match="a code or a list of codes"):
        TypeAdapter(QualityCodes).validate_python(given)
