"""The most that is read. Past a limit, input is refused before memory is spent on it."""

MAX_ORDERS = 20_000
MAX_VEHICLES = 2_000
MAX_MATRIX_ROWS = 16_000_000
MAX_PROGRESS_ROWS = 200_000
MAX_COLUMNS = 500
MAX_UNPACKED_MB = 256
MAX_XLS_MB = 32
MAX_WORKBOOK_CELLS = 3_000_000
MAX_CELL_CHARACTERS = 32_767  # what a cell of routes.xlsx can hold
MAX_SETTINGS_KB = 1024

# These keep the solver's sums within whole 64-bit numbers.
MAX_LOAD = 1_000_000_000
MAX_PRIORITY = 1_000_000
MAX_SERVICE_MIN = 1440
MAX_HOURS = 1000
MAX_PRICE = 20_000_000  # a toll is kept in hundredths, in 32 bits
