"""The sizes beyond which input is refused, before the work on it starts."""

MAX_FILE_BYTES = 512 * 2**20
"""Of one file, packed or unpacked, and of all the files that one pattern matches."""
MAX_DOWNLOAD_BYTES = 64 * 2**20
MAX_FILES = 5_000
"""That one pattern matches."""
MAX_COLUMNS = 2_000
MAX_STEPS = 12_000_000
"""Of one series, as rows of a file or on the grid."""
MAX_DOCUMENT_BYTES = 64 * 2**20
"""Of JSON, XML and EDIFACT, which take many times their size in memory."""
MAX_DEPTH = 64
"""Of JSON's and XML's nesting."""
MAX_ELEMENTS = 3_000_000
"""Of one XML document."""
MAX_TABLES = 20_000
"""In one file, counting each repeat of a header."""
MAX_CELLS = 100_000_000
"""Of one table, counting the empty ones."""
