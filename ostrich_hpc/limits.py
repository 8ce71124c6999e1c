"""The sizes past which input is refused at once. docs/configuration.md states them."""

CONFIGURATION_BYTES = 32 << 20
CONFIGURATION_LINES = 300_000
TABLE_BYTES = 256 << 20
TEMPLATE_BYTES = OUTPUT_BYTES = 1 << 30
ENTRIES = {"parameters": 20_000, "observations": 200_000}
OTHER_ENTRIES = 50_000  # in any other table
SERIES_ROWS = 10_000_000
FORMULA_LENGTH = 200_000
FORMULA_DEPTH = 100
