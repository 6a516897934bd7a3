"""The ids of components that callbacks read or write."""

from enum import StrEnum, auto


class Id(StrEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[str]) -> str:
        return name.lower().replace("_", "-")

    # The shell
    URL = auto()
    HEADER = auto()
    HEADER_NAME = auto()
    PAGE = auto()
    CONTEXT = auto()
    TAB = auto()
    REFRESH = auto()
    CHANGED = auto()
    SELECTION = auto()
    PICKED = auto()
    TICKET = auto()
    TICKET_TAKEN = auto()
    UPLOADED = auto()
    TOASTS = auto()

    # Studies and activity
    CONFIRMATION = auto()
    SHARED_WITH = auto()

    # Cohort
    STUDY_NAME = auto()
    COHORT_NOTICES = auto()
    PATIENT_SUMMARY = auto()
    PATIENT_GRID = auto()
    LABEL_COLUMN = auto()
    NEUTRAL_NAMES = auto()
    REMOVE_LEFT_OUT = auto()
    TUBE = auto()
    PANEL_GRID = auto()
    CHANNEL = auto()
    SCALE_EDITOR = auto()
    SCALE_DRAWN = auto()
    SCALE_KIND = auto()
    SCALE_TOP = auto()
    SCALE_SHAPE = auto()
    SCALE_APPLY = auto()
    SCALE_RESET = auto()
    RESET_CHANNELS = auto()
    COMPENSATION = auto()
    COMPENSATION_STATE = auto()
    FIT = auto()
    DIMENSIONS = auto()
    DIVERGENCE = auto()
    OPTIMIZER = auto()
    STEP_SIZE = auto()
    SEED = auto()

    # Gates
    GATE_NAME = auto()
    GATE_X = auto()
    GATE_Y = auto()
    GATE_SHAPE = auto()
    DRAFT = auto()
    DRAFT_PLOT = auto()
    DRAFT_UNDO = auto()
    DRAFT_FINISH = auto()
    GATE_PLOT = auto()
    GATE_CORNERS = auto()
    GATE_CORNERS_APPLY = auto()
    GATE_RESTORE = auto()
    GATE_GRID = auto()
    GATE_PAGE = auto()

    # A run
    RUN = auto()
    POLL = auto()
    WATCH = auto()
    JOB_STAGE = auto()
    JOB_PROGRESS = auto()
    JOB_CURVE = auto()
    CANCEL = auto()
    RETRY = auto()
    REFIT = auto()
    REFIT_LABELS = auto()
    PATIENTS = auto()
    MAP_FULL = auto()
    MAP_PROJECTED = auto()
    CONTOURS = auto()
    LOADINGS = auto()
    OBJECTIVE = auto()
    ITERATION = auto()

    # Compare and evidence
    GALLERY = auto()
    GALLERY_PAGE = auto()
    OVERLAY = auto()
    SIDE_BY_SIDE = auto()
    PAIR_X = auto()
    PAIR_Y = auto()
    PAIR = auto()
    LASSO = auto()
    REGION = auto()
    DIFFERENCE_FIRST = auto()
    DIFFERENCE_SECOND = auto()
    DIFFERENCE = auto()
    SIX_FIRST = auto()
    SIX_SECOND = auto()
    SIX_PANELS = auto()
    DISTANCES = auto()
    COLOUR_BY = auto()
    BATCH_MAP = auto()

    # New case
    MODEL = auto()
    MODEL_NAME = auto()
    FREEZE = auto()
    CASE = auto()


class Pick(StrEnum):
    """What a button in a list stands for. `assets/page.js` sends it, with its value, to PICKED."""

    EXAMPLE = auto()
    ASK_TO_DELETE = auto()
    DELETE_STUDY = auto()
    DELETE_GATE = auto()
    DELETE_RUN = auto()
    REFIT = auto()
    DELETE_CASE = auto()
    DELETE_MODEL = auto()
    DISMISS = auto()
    DISMISS_NOTICES = auto()
    COMMON_MARKERS = auto()
    NEUTRAL_NAMES = auto()
    APPLY_PROJECTION = auto()
    STARTING_GATE = auto()
    PATIENT = auto()
