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
from saelib._types import IntArray
from saelib.inputs import arguments, columns

# \w leaves out combining marks, which are the vowels of Hebrew, Arabic and South Asian scripts.
_LETTER = r"[\w\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f\u0670\u0900-\u0963\u0966-\u0e7f]"
_WORD = rf"{_LETTER}+(?:'{_LETTER}+)+|{_LETTER}{{2,}}"


@dataclass(frozen=True)
class Features:
    """The distinct rows of features, and which of them each row of each table has."""

    distinct: Any
    of_row: list[IntArray]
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


def from_text(tables: list[pd.DataFrame], name: str, words: Any, stop_words: Any) -> Features:
    """Whether each word occurs. A number of words means the first table's commonest."""
    answers = [_answers(columns.column(table, name, "text")) for table in tables]
    if isinstance(words, Iterable):
        vocabulary, stop_words = _word_list("words", words), None
        if odd := [word for word in vocabulary if not re.fullmatch(_WORD, word)]:
            raise InputError(f"words must be single words of two letters or more, not {some(odd)}.")
    else:
        arguments.whole_number("words", words, 1)
        vocabulary = sorted(word_counts(answers[0], stop_words=stop_words).index[:words])
    text, distinct = pd.factorize(pd.concat(answers))
    found = _vectorizer(stop_words, vocabulary=vocabulary or [" "], binary=True).transform(distinct)
    used = found.indices.astype(">i4").tobytes()
    keys = [used[4 * start : 4 * stop] for start, stop in pairwise(found.indptr.tolist())]
    _, first, pattern = np.unique(np.array(keys, object), return_index=True, return_inverse=True)
    notes, spoke = [], [rows.mean() for rows in _split(np.diff(found.indptr)[text] > 0, tables)]
    if spoke[0] == 0:
        notes.append(
            f"No answer in {name!r} has a word that can be used, so the text adds nothing."
        )
    if spoke[-1] < spoke[0] / 2:
        notes.append(
            f"Column {name!r} has known words for {spoke[0]:.0%} of the respondents but only "
            f"{spoke[-1]:.0%} of the population. If it is not known there, pass impute='weight'."
        )
    return Features(sparse.csr_array(found[first]), _split(pattern[text], tables), notes)


def from_numbers(tables: list[pd.DataFrame], names: list[str], standardize: bool) -> Features:
    """Standardised over the first table, where a column of two values becomes 0 and 1."""
    values = np.vstack(
        [
            np.column_stack([columns.numbers(columns.column(t, x, "features")) for x in names])
            for t in tables
        ]
    )
    distinct, pattern = np.unique(values, axis=0, return_inverse=True)
    sample = np.sort(values[: len(tables[0])], axis=0)
    steps = np.count_nonzero(np.diff(sample, axis=0), axis=0)
    if standardize:
        centre = np.where(steps > 1, sample.mean(axis=0), sample[0])
        unit = np.where(steps > 1, sample.std(axis=0), sample[-1] - sample[0])
        distinct = (distinct - centre) / np.where(steps > 0, unit, np.inf)
    constant, notes = [name for name, n in zip(names, steps, strict=True) if n == 0], []
    if constant:
        notes.append(
            f"The feature {some(constant)} is the same for every respondent: it adds nothing."
        )
    return Features(distinct, _split(pattern.ravel(), tables), notes)


def _split(pattern: np.ndarray, tables: list[pd.DataFrame]) -> list[np.ndarray]:
    return np.split(pattern, np.cumsum([len(table) for table in tables[:-1]], dtype=int))


def _answers(values: pd.Series) -> pd.Series:
    answers = values.astype(object).where(values.notna(), "")
    if values.notna().any() and not any(isinstance(x, str) for x in values.dropna()):
        raise InputError(f"Column {values.name!r} is not text. Give numbers as features= instead.")
    return answers.astype(str)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("’", "'")


def _word_list(name: str, words: Any) -> list[str]:
    listed = list(words) if isinstance(words, Iterable) and not isinstance(words, str) else [None]
    if not all(isinstance(word, str) for word in listed):
        other = "a number" if name == "words" else "'english', None"
        raise InputError(f"{name} must be {other} or a list of words, not {words!r}.")
    return sorted({_plain(str(word)) for word in listed})


def _vectorizer(stop_words: Any, **settings: Any) -> Any:
    from sklearn.feature_extraction.text import CountVectorizer  # slow to import

    if not (stop_words is None or (isinstance(stop_words, str) and stop_words == "english")):
        stop_words = _word_list("stop_words", stop_words)
        if phrases := [word for word in stop_words if " " in word]:
            raise InputError(f"stop_words must be single words, not {some(phrases)}.")
        stop_words = [word for word in stop_words if re.fullmatch(_WORD, word)]
    return CountVectorizer(
        preprocessor=_plain, lowercase=False, token_pattern=_WORD, stop_words=stop_words, **settings
    )
