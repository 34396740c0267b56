"""What a hidden layer reads: free text, or columns of numbers."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from saelib._errors import InputError, some
from saelib._types import BoolArray, FloatArray, IntArray
from saelib.inputs import arguments, columns

# \w leaves out combining marks, which are the vowels of Hebrew, Arabic and South Asian scripts.
_LETTER = r"[\w\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f\u0670\u0900-\u0963\u0966-\u0e7f]"
_WORD = rf"{_LETTER}+(?:'{_LETTER}+)+|{_LETTER}{{2,}}"


@dataclass(frozen=True)
class Features:
    """The distinct rows of features, and which of them each person has.

    They are made from ``tables``: the sample and, if its features are known, the population.
    """

    distinct: Any
    of_respondent: IntArray
    of_population_row: IntArray
    """Empty unless the population's features are known."""
    notes: list[str]


def word_counts(
    answers: Iterable[str | None], *, stop_words: str | Collection[str] | None = "english"
) -> pd.Series:
    """How often each word is used, commonest first and then alphabetically.

    These are the words that :func:`burn` reads: runs of two or more letters or digits, in any
    script, without regard to case. A language that is written without spaces needs them put in.

    Parameters
    ----------
    answers
        One text for each respondent, which may be empty or missing.
    stop_words
        The words to pass over: ``"english"`` for scikit-learn's list, a list, or ``None``. That
        list has some that may matter to you, such as "not", "bill" and "interest".

    Examples
    --------
    >>> word_counts(["Jobs and the debt", "jobs, jobs", None]).to_dict()
    {'jobs': 3, 'debt': 1}
    """
    if isinstance(answers, pd.DataFrame | Mapping) or not isinstance(answers, Iterable):
        raise InputError(f"answers must be one column of text, not a {type(answers).__name__}.")
    column = pd.Series([answers] if isinstance(answers, str) else list(answers), dtype=object)
    texts = _answers(column.rename("answers"))
    words = texts.map(_vectorizer(stop_words).build_analyzer()).explode().rename("word")
    return words.value_counts().sort_index().sort_values(ascending=False, kind="stable")


def no_features(tables: list[pd.DataFrame]) -> Features:
    """Everyone is alike."""
    pattern = np.zeros(sum(map(len, tables)), int)
    return _features(np.zeros((1, 0)), pattern, tables, notes=[])


def from_text(tables: list[pd.DataFrame], name: str, words: Any, stop_words: Any) -> Features:
    """Whether each word occurs. A number of words means the sample's commonest."""
    answers = [_answers(columns.column(table, name, "text")) for table in tables]
    if isinstance(words, Iterable):
        vocabulary = _word_list("words", words)
        stop_words = None
        not_words = [word for word in vocabulary if not re.fullmatch(_WORD, word)]
        if not_words:
            raise InputError(
                f"words must be single words of two letters or more, not {some(not_words)}."
            )
    else:
        arguments.whole_number("words", words, 1)
        vocabulary = sorted(word_counts(answers[0], stop_words=stop_words).index[:words])

    text_of_row, texts = pd.factorize(pd.concat(answers))
    vectorizer = _vectorizer(stop_words, vocabulary=vocabulary or [" "], binary=True)
    occurs = vectorizer.transform(texts)
    first, pattern_of_text = _distinct_rows(occurs)
    has_a_word = np.diff(occurs.indptr)[text_of_row] > 0
    notes = _judge_coverage(name, *np.split(has_a_word, [len(tables[0])]))
    return _features(sparse.csr_array(occurs[first]), pattern_of_text[text_of_row], tables, notes)


def _distinct_rows(occurs: sparse.csr_matrix) -> tuple[IntArray, IntArray]:
    """The first row that has each set of words, and which set each row has."""
    # As big-endian bytes, the lists of words' numbers sort as the lists themselves would.
    numbers = occurs.indices.astype(">i4").tobytes()
    keys = [numbers[4 * start : 4 * stop] for start, stop in pairwise(occurs.indptr.tolist())]
    _, first, pattern = np.unique(np.array(keys, object), return_index=True, return_inverse=True)
    return first, pattern


def _judge_coverage(name: str, in_sample: BoolArray, in_population: BoolArray) -> list[str]:
    """A note if few rows have a word that is known."""
    if not in_sample.any():
        return [f"No answer in {name!r} has a word that can be used, so the text adds nothing."]
    if in_population.size and in_population.mean() < in_sample.mean() / 2:
        return [
            f"Column {name!r} has known words for {in_sample.mean():.0%} of the respondents but "
            f"only {in_population.mean():.0%} of the population. If it is not known there, pass "
            "impute='weight'."
        ]
    return []


def from_numbers(tables: list[pd.DataFrame], names: list[str], standardize: bool) -> Features:
    """Standardised over the sample, where a column of two values becomes 0 and 1."""
    values = np.vstack([_numbers(table, names) for table in tables])
    distinct, pattern = np.unique(values, axis=0, return_inverse=True)
    sample = np.sort(values[: len(tables[0])], axis=0)
    levels = 1 + np.count_nonzero(np.diff(sample, axis=0), axis=0)
    if standardize:
        lowest, highest = sample[0], sample[-1]
        centre = np.where(levels > 2, sample.mean(axis=0), lowest)
        unit = np.where(levels > 2, sample.std(axis=0), highest - lowest)
        distinct = (distinct - centre) / np.where(levels > 1, unit, np.inf)

    notes = []
    constant = [name for name, count in zip(names, levels, strict=True) if count == 1]
    if constant:
        notes.append(
            f"The feature {some(constant)} is the same for every respondent: it adds nothing."
        )
    return _features(distinct, pattern.ravel(), tables, notes)


def _numbers(table: pd.DataFrame, names: list[str]) -> FloatArray:
    each = [columns.numbers(columns.column(table, name, "features")) for name in names]
    return np.column_stack(each)


def _features(
    distinct: Any, pattern: IntArray, tables: list[pd.DataFrame], notes: list[str]
) -> Features:
    of_respondent, of_population_row = np.split(pattern, [len(tables[0])])
    return Features(distinct, of_respondent, of_population_row, notes)


def _answers(values: pd.Series) -> pd.Series:
    answers = values.astype(object).where(values.notna(), "")
    if values.notna().any() and not any(isinstance(x, str) for x in values.dropna()):
        raise InputError(f"Column {values.name!r} is not text. Give numbers as features= instead.")
    return answers.astype(str)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("’", "'")


def _word_list(name: str, words: Any) -> list[str]:
    is_a_collection = isinstance(words, Iterable) and not isinstance(words, str)
    listed = list(words) if is_a_collection else []
    if not is_a_collection or not all(isinstance(word, str) for word in listed):
        other = "a number" if name == "words" else "'english', None"
        raise InputError(f"{name} must be {other} or a list of words, not {words!r}.")
    return sorted({_plain(str(word)) for word in listed})


def _vectorizer(stop_words: Any, **settings: Any) -> Any:
    from sklearn.feature_extraction.text import CountVectorizer  # slow to import

    is_english = isinstance(stop_words, str) and stop_words == "english"
    if stop_words is not None and not is_english:
        stop_words = _word_list("stop_words", stop_words)
        phrases = [word for word in stop_words if " " in word]
        if phrases:
            raise InputError(f"stop_words must be single words, not {some(phrases)}.")
        stop_words = [word for word in stop_words if re.fullmatch(_WORD, word)]
    return CountVectorizer(
        preprocessor=_plain, lowercase=False, token_pattern=_WORD, stop_words=stop_words, **settings
    )
