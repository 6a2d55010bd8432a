"""Wording: a run's question put into words, for the figures, the reports and the terminal."""

from collections.abc import Callable

from kfbench.bench.publish.cells import printable
from kfbench.bench.question import DEFAULT_QUESTION, Question

# The question of the paper's figures: the mean error at its thresholds, compared at 2 %.
PAPER_QUESTION = Question("error", "mean error", (0.02,))
CLOCK_LABELS = {"estimation": "estimation time (in matvecs)", "total": "total time (in matvecs)"}
SMALLEST_ERROR = 1e-5  # A log axis cannot show 0: a smaller error is drawn here.
FLOOR_MARGIN = 100  # For a fine target, the floor is lowered to this factor below it.


class Wording:
    """The phrases for one question. `escape` keeps a user's name for a metric from being markup."""

    def __init__(self, question: Question, escape: Callable[[str], str] = printable) -> None:
        self.question = question
        self.is_default = question == DEFAULT_QUESTION
        self.title = escape(printable(question.title))
        if (
            question.title == question.metric
        ):  # A user's name: its spelling does not give its sound.
            self.an_error = f"a target {self.title}"
        else:
            self.an_error = f"{'an' if self.title[0] in 'aeiou' else 'a'} {self.title}"
        is_of_cdf = question.metric in (PAPER_QUESTION.metric, DEFAULT_QUESTION.metric)
        self.error_label = f"{self.title} of the CDF" if is_of_cdf else self.title
        self.is_percent = max(question.targets) < 1
        self.smallest_error = min(SMALLEST_ERROR, min(question.targets) / FLOOR_MARGIN)
        self.targets = [self.value(target) for target in question.targets]
        *coarser, finest = self.targets
        self.all_targets = f"{', '.join(coarser)} and {finest}" if coarser else finest
        # A run does not record whether its matrices are graphs'. Timed runs nearly always are.
        self.case, self.cases = (
            ("matrix", "matrices") if question.counts_products else ("graph", "graphs")
        )
        if question.counts_products:
            self.cost, self.total_cost = "products", "products"
            self.ratio = self.slowdown = "products over the fewest"
        else:
            self.cost, self.total_cost = "time", "total time"
            self.ratio, self.slowdown = "total time over the fastest method's", "slowdown"

    def value(self, error: float, form: str = "g") -> str:
        """Write a value of the metric, as a percentage if all its targets are below 1."""
        return f"{100 * error:{form}} %" if self.is_percent else f"{error:{form}}"

    def count(self, cases: int) -> str:
        """Return a number of graphs or matrices, with its noun."""
        return f"{cases} {self.case if cases == 1 else self.cases}"

    def cost_label(self, clock: str = "total") -> str:
        """Return the label of an axis of cost."""
        return "matrix-vector products" if self.question.counts_products else CLOCK_LABELS[clock]

    @property
    def definition(self) -> str:
        """A sentence that says what the ranking's main column holds."""
        if self.question.counts_products:
            return (
                f"Products over the fewest: a method's matrix-vector products to reach"
                f" {self.an_error}, over the fewest that any method needs, as a geometric mean over"
                f" {self.cases} and targets."
            )
        return (
            f"Slowdown: a method's total time to reach {self.an_error}, over the fastest"
            f" method's, as a geometric mean over {self.cases} and targets."
        )

    @property
    def uncertain_in(self) -> str:
        """The words that follow the size of a reference's uncertainty."""
        return "in the bulk" if self.is_default else f"in the {self.title}"
