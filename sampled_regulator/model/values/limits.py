"""How large a problem may be. Each limit is well above real use."""

FILE_BYTES = 10_000_000
STORED_MATRIX_BYTES = 2_000_000  # One variable of a .mat or .npz file, once unpacked.
FILE_VALUES = 1_000_000  # With every YAML alias expanded.
NESTING = 12
LIST_LENGTH = 1000

STATES = 300
INPUTS = 50
OUTPUTS = 50
FREQUENCIES = 50
EXOSTATES = 2 * FREQUENCIES
SUBSTEPS = 1000
DELAY_PERIODS = 50
MODELS = 100

RECORDING_BYTES = 500_000_000  # As a file, and once unpacked.
RECORDING_SAMPLES = 10_000_000  # Of one signal.
BAG_MESSAGES = 2_000_000  # On the topics that are read. The bag's other topics may be of any size.
