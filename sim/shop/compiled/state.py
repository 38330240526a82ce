"""The records that the kernel works on. Times are ticks. The fields named in `totals` are read at marks."""

from __future__ import annotations

from perishsim.sim.shop.compiled.records import Record

ORDERS, PRODUCTION, STREAM = range(3)
BY_RULE, OLDEST, YOUNGEST = range(3)

DAYS_KEPT = 512
"""The length of each ring of days. It must pass `DAYS_REMEMBERED`."""


class Draws(Record):
    """A block of one source's random numbers. A constant is a block of one that is never stepped past."""

    values: list[float]
    at: int
    end: int
    step: int
    delay: int
    """A constant as a time, in ticks."""
    number: int
    shop: ShopState


class Rule(Record):
    """A policy: where its compiled rule lies, and the numbers that the rule reads."""

    code: int
    numbers: list[float]
    count: int
    number: int
    sees_expiry: bool
    uses_chance: bool
    takes: int
    """For issuing: `OLDEST` and `YOUNGEST` spare the call."""


class LotState(Record):
    """Units that share a delivery and an expiry. An order under way is one, with its due time as serial."""

    serial: int
    units: int
    grade: GradeState
    delivered: int
    leaves: list[int]
    """When it leaves each grade."""
    moves: int
    expiry: int
    slot: int
    """Its seat in tournaments."""
    next_spare: LotState


class LotQueue(Record):
    """The lots from `head` up to `tail`, by serial."""

    lots: list[LotState]
    head: int
    tail: int
    room: int


class Tournament(Record):
    nodes: list[int]
    seats: int


class GradeState(Record):
    shelf: ShelfState
    number: int
    queue: LotQueue
    by_expiry: Tournament
    units: int
    capacity: int
    changed: int
    unit_ticks: float
    quality: float
    qualities: list[float]
    prices: list[float]
    """With listed prices: the regular one, then one for each markdown."""
    lives: Draws
    chances: Draws

    sales: float
    stock_time: float
    stock_counted: float


class CharityState(Record):
    due: int
    gaps: Draws
    rewards: list[float]


class ShelfState(Record):
    """One product. A last one, with customers but no grades, stands for the shop's own door."""

    shop: ShopState
    number: int
    ticks: float
    next_move: int
    next_count: int
    next_delivery: int
    next_review: int
    next_demand: int
    next_pickup: int

    # As in `ShelfSetup`.
    continuous: bool
    calendar: bool
    in_order: bool
    whole_lots: bool
    capacity: int
    max_outstanding: int
    period: int
    reviews_by_day: list[int]
    case: int
    lift: int
    least: int
    most: int

    mode: int
    in_full: bool
    repeats: bool
    listed_prices: bool
    """Whether the grades' `prices` spare the call of the pricing rule."""
    same_price_for_a_lot: bool
    tracks_expiry: bool
    ordering: Rule
    pricing: Rule
    donation: Rule
    cutoffs: list[int]
    """The remaining life at which each markdown starts."""
    lead_times: list[Draws]
    reviews: Draws
    supply: Draws
    shares: Draws
    switches: Draws
    classes: list[ClassState]
    charities: list[CharityState]
    fresh_at_start: int
    aged_at_start: list[int]
    """The rows of `aged_lots`, end to end."""
    aged_rows: int
    orders_at_start: list[int]
    """Units and due time, in turn."""

    grades: list[GradeState]
    levels: list[int]
    """Units by grade, for policies; then this record's address, by which a view finds it."""
    notes: list[float]
    diary: list[int]
    """A ring of days, each as its number, the units sold and whether it sold out."""
    ranked: bool
    """Whether lots are seated in tournaments. Until there are many, looking through them is quicker."""
    by_move: Tournament
    pipeline: LotQueue
    spare: LotState
    slots: int
    serial: int
    on_hand: int
    on_order: int
    backorders: int
    backorders_changed: int
    owed_time: float
    labels_gone: float
    working: bool
    work_left: int
    burst_tick: int
    burst_orders: int
    burst_units: int
    last_stockout: int

    customers: float
    backfilled: float
    emergency: float
    substituted: float
    shortage: float
    stockouts: float
    expired: float
    overflow: float
    donated: float
    supplied: float
    orders: float
    labels: float
    takings: float
    rewards: float
    age_sold: float
    backorder_time: float
    backorder_counted: float
    met_by_buyers: float
    met_by_supply: float


class Facing(Record):
    """A grade as one class of customer meets it."""

    grade: GradeState
    issuing: Rule


class Aisle(Record):
    """All the facings that a customer weighs at once, in the order that settles ties."""

    facings: list[Facing]
    by_the_lot: bool
    below: float
    """For a substitute: the uniform draw below which a customer asks for it."""


class ExpectationsState(Record):
    """The fields of `conditioning.Expectations`."""

    shortfalls: list[float]
    levels: int
    oldest_first: bool
    youngest_first: bool
    buying_share: float
    basket: float
    units_per_time: float


class Stratum(Record):
    flow: float


class ClassState(Record):
    home: ShelfState
    due: int
    waiting: int
    counted: bool
    as_one: bool
    sees_all: bool
    has_no_choice: bool
    backorders: bool
    emergency: bool
    buying_level: float
    buyers_at: float
    arrivals: Draws
    valuations: Draws
    sizes: Draws
    aisle: Aisle
    substitutes: list[Aisle]
    reach: list[ShelfState]
    expected: ExpectationsState

    customers: float
    served: float
    shortage: float
    shortage_surprise: float
    stockout_surprise: float
    expiry_surprise: float


class SwitcherState(Record):
    customers: ClassState
    valuation: float
    wanted: int
    aisle: Aisle
    behind: SwitcherState


class ShopState(Record):
    python: int
    """The `id` of the function that answers the kernel's requests."""
    now: int
    ticks: int
    first_weekday: int
    shelves: list[ShelfState]
    door: ShelfState
    by_next_event: Tournament
    head_start: int
    """How far one shelf may run ahead of the others, in ticks; 0 if they interact."""
    keeps_diaries: bool
    joint_orders: bool
    last_order: int
    stockout_days: list[int]
    """A ring of the days on which any shelf fell short."""
    switchers: int
    first_switcher: SwitcherState
    last_switcher: SwitcherState
    spare_switcher: SwitcherState
    equals: LotQueue
    free: list[int]
    free_words: int
    conditioning: bool
    supply_rate: float
    strata_per_unit: float
    strata: list[Stratum]

    marks: list[int]
    mark_count: int
    totals: list[list[float]]
    rows: list[float]
    row_width: int
    has_controls: bool
    asked: int
    """The number of the last rule to be asked."""
    answer: float

    events: float
    order_instants: float
    any_stockouts: float
