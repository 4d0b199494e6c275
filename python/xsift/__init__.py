"""A streaming XPath 3.1 filter for XML of any size.

>>> query = Query("//order[total > 100]", columns={"id": "@id", "total": "xs:decimal(total)"})
>>> list(query.rows(b"<order id='7'><total>139.90</total></order>"))
[{'id': '7', 'total': Decimal('139.9')}]
"""

from ._errors import (
    CheckpointError,
    Error,
    EvaluationError,
    ExpressionError,
    LimitError,
    MalformedError,
    ReadError,
    SplitError,
    TruncatedError,
    UsageError,
    XsiftWarning,
)
from ._native import VERSION, Batch
from ._options import Options, Split
from ._query import Batches, Query
from ._run import Source

__version__ = VERSION
__all__ = [
    "Batch",
    "Batches",
    "CheckpointError",
    "Error",
    "EvaluationError",
    "ExpressionError",
    "LimitError",
    "MalformedError",
    "Options",
    "Query",
    "ReadError",
    "Source",
    "Split",
    "SplitError",
    "TruncatedError",
    "UsageError",
    "XsiftWarning",
]
